"""The parts that score the fits of large tables: trees, tuned, exact, edges and spikes."""

import time
from statistics import geometric_mean, mean

import lightgbm
import numpy as np
from harness import MODEL, Array, Bench, Table, figure, show, standardised

SETS = "elevators", "bike", "california", "kin40k", "protein", "pol", "sml"
EDGE_SETS = "elevators", "california", "kin40k", "protein", "pol"
ORDINARY = {"learning_rate": 0.05}
TUNED = [{**ORDINARY, "feature_fraction": 0.8, "min_data_in_leaf": 10, "num_leaves": leaves} for leaves in (31, 255)]
# The test MSE of the paper's exact GP. Its figure for california repeats that of elevators.
PAPER_EXACT_MSE = {"elevators": 0.134, "bike": 0.002, "california": None, "kin40k": 0.006, "protein": 0.357}


def boost(bench: Bench, thirds: list[Array], choices: list[dict[str, float]], rounds: int) -> tuple[float, float]:
    """The test MSE of the trees that do best on the validation rows, and the seconds to find them.

    A fit stops once a fiftieth of the `rounds` have gained nothing.
    """
    (train, validation, test), start = thirds, time.perf_counter()
    fits = []
    for settings in choices:
        rows = lightgbm.Dataset(train[:, :-1], train[:, -1])
        fits.append(
            lightgbm.train(
                {**settings, "num_threads": bench.threads, "verbosity": -1},
                rows,
                num_boost_round=50 if bench.quick else rounds,
                valid_sets=[rows.create_valid(validation[:, :-1], validation[:, -1])],
                callbacks=[lightgbm.early_stopping(rounds // 50, verbose=False)],
            )
        )
    best = min(fits, key=lambda fit: fit.best_score["valid_0"]["l2"])
    seconds = time.perf_counter() - start
    return float(np.mean((best.predict(test[:, :-1]) - test[:, -1]) ** 2)), seconds


def beside_trees(bench: Bench, thirds: list[Array]) -> dict[str, float]:
    train, test = Table.save("train", thirds[0]), Table.save("test", thirds[2])
    peer_error, peer_seconds = boost(bench, thirds, [ORDINARY], 2000)
    limited_seconds, _ = bench.fit(train, f"--time-limit {2 * peer_seconds}")
    limited = {"limited_error": bench.scores(test)["mse"], "limited_seconds": limited_seconds}
    seconds, _ = bench.fit(train, bench.haste)
    own = {"seconds": seconds, "size": MODEL.stat().st_size / 1e6, "network": bench.has_network()}
    return {**bench.scores(test), **own, **limited, "peer_error": peer_error, "peer_seconds": peer_seconds}


def trees(bench: Bench) -> None:
    seeds = range(1 if bench.quick else 3)
    rows, ratios = [], []
    for name in SETS:
        runs = [beside_trees(bench, bench.thirds(name, seed)) for seed in seeds]
        means = {key: mean(run[key] for run in runs) for key in runs[0]}
        ratios.append(means["seconds"] / means["peer_seconds"])
        rows.append(
            [
                name,
                f"{sum(run['network'] for run in runs)} of {len(runs)}",
                f"{means['nll']:.3f}",
                f"{means['coverage']:.1%}",
                *(f"{means[key]:.3g}" for key in ("mse", "peer_error", "limited_error")),
                *(figure(means[key]) for key in ("seconds", "peer_seconds", "limited_seconds")),
                figure(max(run["size"] for run in runs)),
            ]
        )
    show(
        f"The default fit beside LightGBM, trained on 60% and tested on 20%, as means over {len(seeds)} splits. "
        f"LightGBM has {ORDINARY}, and the other 20% choose its rounds, up to 2,000. The limited fit has twice "
        f"LightGBM's time as its `--time-limit`. The default takes {figure(geometric_mean(ratios))} times as long "
        "as LightGBM, as a geometric mean.",
        "Set | Network | NLL | 95% coverage | MSE | LightGBM's | Limited | Seconds | LightGBM's | Limited | File, MB",
        rows,
    )


def tuned(bench: Bench) -> None:
    seeds = range(1 if bench.quick else 3)
    runs = {name: [boost(bench, bench.thirds(name, seed), TUNED, 5000) for seed in seeds] for name in SETS}
    show(
        f"LightGBM on the same splits, with the better of {TUNED} and up to 5,000 rounds.",
        "Set | MSE",
        [[name, f"{mean(error for error, _ in own):.3g}"] for name, own in runs.items()],
    )


def exact(bench: Bench) -> None:
    rows = []
    for name, paper in PAPER_EXACT_MSE.items():
        train, _, test = bench.thirds(name, 0)
        seconds, megabytes = bench.fit(Table.save("train", train), f"--model exact-gp {bench.haste}")
        scores = bench.scores(Table.save("test", test))
        errors = f"{scores['mse']:.3g}", str(paper or ""), f"{scores['nll']:.3f}", f"{scores['coverage']:.1%}"
        costs = map(figure, (seconds, megabytes, MODEL.stat().st_size / 1e6))
        rows.append([name, f"{len(train):,}", *errors, *costs])
    show(
        "`--model exact-gp` on one split of each of the paper's large sets.",
        "Set | Rows | MSE | Paper's | NLL | 95% coverage | Seconds | Peak memory, MB | File, MB",
        rows,
    )


def edges(bench: Bench) -> None:
    rows = []
    for name in EDGE_SETS[: 1 if bench.quick else None]:
        table = bench.shuffled(name, 0)
        cells = [name]
        # A fixed rule, so that no input is chosen by its result.
        varied = [column for column in table.T[:-1] if np.mean(column > np.quantile(column, 0.75)) > 0.2]
        for column in varied[0], varied[len(varied) // 2], varied[-1]:
            is_beyond = column > np.quantile(column, 0.75)
            inside = table[~is_beyond][: round(0.6 * len(table))]
            train, test = standardised(inside, table[is_beyond])
            bench.fit(Table.save("train", train), f"--warp network {bench.haste}")
            cells.append(f"{bench.scores(Table.save('test', test))['coverage']:.1%}")
        rows.append(cells)
    show(
        "The coverage of 95% intervals on the rows with the top quarter of one input, which "
        "`--warp network` did not see. The inputs are among those whose values have a top quarter.",
        "Set | First input | Middle | Last",
        rows,
    )


def spikes(bench: Bench) -> None:
    train, _, test = bench.thirds("kin40k", 0)
    random = np.random.default_rng(0)
    is_spiked = random.random(len(train)) < 0.1
    sizes = is_spiked * random.uniform(size=len(train))
    signs = random.choice([-1, 1], len(train))
    kinds = {
        "None": 0 * sizes,
        "3 to 10 deviations, either way": signs * (3 * is_spiked + 7 * sizes),
        "1 to 3 deviations, upwards": is_spiked + 2 * sizes,
    }
    errors = []
    for added in kinds.values():
        spoiled = np.column_stack([train[:, :-1], train[:, -1] + added])
        bench.fit(Table.save("train", spoiled), bench.haste)
        errors.append(bench.scores(Table.save("test", test))["mse"] ** 0.5)
    show(
        "The default fit of kin40k with spikes on a tenth of the training targets.",
        "Spikes | Test RMSE | Times the clean one",
        [[kind, figure(error), figure(error / errors[0])] for kind, error in zip(kinds, errors, strict=True)],
    )
