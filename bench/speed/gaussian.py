"""The part that compares models with Gaussian noise, by their time to the same accuracy."""

import time
import warnings

import numpy as np
from harness import DRIVER, INPUTS, Bench, Table, Trial, numbers, show, soonest, speedup
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

# Test NLLs this close count as the same accuracy.
SLACK = 0.01
# A peer is given no more effort once a fit has taken so many seconds.
PATIENCE = 15


def gprx(bench: Bench, model: str, train: Table, test: Table, inducing: int) -> list[Trial]:
    """Fits with more and more epochs or iterations."""
    trials: list[Trial] = []
    for effort in (1,) if bench.quick else (1, 2, 4, 8, 16, 32, 64):
        trials.append(Trial(*numbers(DRIVER, model, train.path, test.path, inducing, effort)))
        if trials[-1].seconds > PATIENCE:
            break
    return trials


def scikit_learn(train: Table, test: Table) -> list[Trial]:
    kernel = 1.0 * kernels.RBF([2.0] * INPUTS) + kernels.WhiteKernel(0.1)
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        model = GaussianProcessRegressor(kernel)
        model.fit(train.rows[:, :INPUTS], train.rows[:, INPUTS])
    seconds = time.perf_counter() - start
    mean, deviation = model.predict(test.rows[:, :INPUTS], return_std=True)
    errors = (test.rows[:, INPUTS] - mean) / deviation
    nll = np.mean(np.log(np.sqrt(2 * np.pi) * deviation) + errors**2 / 2)
    return [Trial(seconds, float(nll))]


def contest(bench: Bench, train: Table, test: Table, model: str, peers: dict[str, list[Trial]]) -> list[list[str]]:
    options = f"--kernel rbf --model {model}"
    full = bench.full_trial(train, test, options)
    rows = [[f"`{model}`, full fit", *full.cells(), "", "", "", ""]]
    for name, trials in peers.items():
        goal = max(full.nll, min(trial.nll for trial in trials)) + SLACK
        ladder = bench.ladder(train, test, options, goal, full.seconds)
        vep, peer = soonest([*ladder, full], goal), soonest(trials, goal)
        ratio = speedup(peer, vep, goal)
        rows.append([f"`{model}`", *vep.cells(), name, *peer.cells(), ratio])
    return rows


def gaussian(bench: Bench) -> None:
    inducing = 32 if bench.quick else 500
    data = bench.split("kin40k", 0.6, 0.2)
    peers = {f"gprx `{model.title()}`": gprx(bench, model, *data, inducing) for model in ("svgp", "sgpr")}
    rows = contest(bench, *data, f"svgp --inducing {inducing}", peers)
    data = bench.split("concrete", 0.2 if bench.quick else 0.7, 0.3)
    peers = {
        "gprx `Gpr`": gprx(bench, "gpr", *data, 0),
        "scikit-learn": scikit_learn(*data),
    }
    rows += contest(bench, *data, "exact-gp", peers)
    show(
        f"Time to come within {SLACK} of the best test NLL that both reach: sparse models "
        "on kin40k, exact ones on concrete. All have a squared exponential kernel with a "
        "length for each input. vep is timed as a whole process, under rising values of "
        "`--time-limit`. Of the peers only the fit is timed, in f64, from lengths 2, "
        "variance 1 and noise 0.1. gprx has its fast exponential and inducing points fixed "
        "on random rows. Its `Svgp` uses Adam 0.05 on batches of 1024 and the others L-BFGS, "
        f"with epochs or iterations doubled up to 64, or until a fit passes {PATIENCE} s. "
        "scikit-learn runs its default L-BFGS once, to the end.",
        "vep | Seconds | Test NLL | Peer | Seconds | Test NLL | Ratio",
        rows,
    )
