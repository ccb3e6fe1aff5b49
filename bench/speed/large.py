"""The parts that score the default fit of large tables: trees, edges and spikes."""

import time
from statistics import mean

import lightgbm
import numpy as np
from harness import MODEL, Array, Bench, Table, figure, show, standardised

SETS = "elevators", "bike", "california", "kin40k", "protein", "pol", "sml"
EDGE_SETS = "elevators", "california", "kin40k", "protein", "pol"
LEAVES = 31, 255
TREES = {"learning_rate": 0.05, "feature_fraction": 0.8, "min_data_in_leaf": 10, "verbosity": -1}


def boost(bench: Bench, train: Array, validation: Array, test: Array) -> tuple[float, float]:
    """The test MSE of the trees that do best on the validation rows, and the seconds to find them."""
    start = time.perf_counter()
    fits = []
    for leaves in LEAVES:
        rows = lightgbm.Dataset(train[:, :-1], train[:, -1])
        fits.append(
            lightgbm.train(
                {**TREES, "num_leaves": leaves, "num_threads": bench.threads},
                rows,
                num_boost_round=50 if bench.quick else 5000,
                valid_sets=[rows.create_valid(validation[:, :-1], validation[:, -1])],
                callbacks=[lightgbm.early_stopping(100, verbose=False)],
            )
        )
    best = min(fits, key=lambda fit: fit.best_score["valid_0"]["l2"])
    seconds = time.perf_counter() - start
    return float(np.mean((best.predict(test[:, :-1]) - test[:, -1]) ** 2)), seconds


def trees(bench: Bench) -> None:
    seeds = range(1 if bench.quick else 3)
    rows = []
    for name in SETS:
        runs = []
        for seed in seeds:
            train, validation, test = bench.thirds(name, seed)
            seconds, _ = bench.fit(Table.save("train", train), bench.haste)
            scores = bench.scores(Table.save("test", test))
            peer_error, peer_seconds = boost(bench, train, validation, test)
            own = {"seconds": seconds, "size": MODEL.stat().st_size / 1e6, "network": bench.has_network()}
            runs.append({**scores, **own, "peer_error": peer_error, "peer_seconds": peer_seconds})
        rows.append(
            [
                name,
                f"{sum(run['network'] for run in runs)} of {len(runs)}",
                f"{mean(run['nll'] for run in runs):.3f}",
                f"{mean(run['coverage'] for run in runs):.1%}",
                *(f"{mean(run[key] for run in runs):.3g}" for key in ("mse", "peer_error")),
                *(figure(max(run[key] for run in runs)) for key in ("seconds", "peer_seconds", "size")),
            ]
        )
    show(
        f"The default fit beside LightGBM, trained on 60% and tested on 20%. Scores are means over "
        f"{len(seeds)} splits, and times and sizes the largest. LightGBM has {TREES}, and the other "
        f"20% choose its rounds, up to 5,000, and its leaves among {LEAVES}.",
        "Set | Network | NLL | 95% coverage | MSE | LightGBM's | Seconds | LightGBM's | File, MB",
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
