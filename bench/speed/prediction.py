"""The part that times predictions."""

from pathlib import Path

import numpy as np
import torch_peer
from harness import (
    HERE,
    MODEL,
    RELEASE,
    ROOT,
    WORK,
    Array,
    Bench,
    call,
    figure,
    numbers,
    show,
    simulate,
)

ROUNDS = 5
OUTPUTS = 6


def build(real: str, bits: int) -> Path:
    program = WORK / f"predict{bits}"
    flags = ["-O2", f"-DREAL={real}", f"-DBITS={bits}", "-I", ROOT / "include"]
    libraries = ["-lm", "-lc", RELEASE / "libvep.a", "-lpthread", "-ldl"]
    call("cc", *flags, HERE / "predict.c", *libraries, "-o", program)
    return program


def microseconds(program: Path, mode: str, calls: int) -> Array:
    """Each of the program's figures, as its median over several runs."""
    runs = [numbers(program, mode, MODEL, calls) for _ in range(ROUNDS)]
    return np.asarray(1e6 * np.median(runs, axis=0))


def predict(bench: Bench) -> None:
    programs = {"f64": build("double", 64), "f32": build("float", 32)}
    # The cost of a prediction does not depend on how far the fit has come.
    options = "--model ep-gp --kernel rbf --time-limit 2 --inducing"
    shrink = 20 if bench.quick else 1
    torch_peer.use_threads(1)
    singles, horizons = [], []
    for inducing, calls in (32, 200_000), (500, 10_000):
        train, _ = bench.split("kin40k", 0.6, 0.2)
        bench.fit(train, f"{options} {inducing}")
        fit = torch_peer.Fit(train.rows, inducing, 1024, torch_peer.PAPER)
        fit.step()
        peer = 1e6 * float(np.median(fit.prediction_timings(1000 // shrink)))
        for precision, program in programs.items():
            vep, tail, plain, _ = microseconds(program, "single", calls // shrink)
            figures = vep, tail, plain, plain / vep, peer, peer / vep
            singles.append([str(inducing), precision, *map(figure, figures)])

    targets = ",".join(f"y{output}" for output in range(OUTPUTS))
    bench.fit(simulate(2000, OUTPUTS), f"{options} 32 --target {targets}")
    for precision, program in programs.items():
        *times, alone, _ = microseconds(program, "horizon", 10_000 // shrink)
        horizons.append([precision, *map(figure, [*times, alone, times[0] / alone])])

    show(
        "One prediction with its latent variance, on kin40k with `rbf` and one thread. "
        "vep: `vep_predictor_latent`. The plain loop reads the same model in the "
        "same precision, is built with `cc -O2`, and is checked to agree. GPyTorch: f32, "
        "`eval`, `no_grad` and `fast_pred_var`. Times are medians, except the percentile, "
        "which includes a reading of the clock.",
        "Inducing points | Precision | vep, µs | 99.9th percentile, µs | Plain C, µs | Ratio | GPyTorch, µs | Ratio",
        singles,
    )
    show(
        f"A horizon of 20 steps with Jacobians by `vep_horizon_predict`, for {OUTPUTS} "
        "simulated outputs with 8 inputs and 32 inducing points each.",
        "Precision | Median, µs | 99.9th percentile, µs"
        " | With variances and their Jacobians, µs | 99.9th percentile, µs"
        " | As many calls of `vep_predictor_median`, µs | The first over the last",
        horizons,
    )
