"""The parts that time long series and many categories, on simulated data."""

import io

import numpy as np
from harness import MODEL, RELEASE, Array, Bench, Table, call, figure, show
from scipy.linalg import solveh_banded

# The rows, the noise in steps of the walk, and the share of glitches.
WALKS = (2000, 1, 0), (100_000, 0.3, 0), (100_000, 1, 0), (100_000, 10, 0), (100_000, 1, 0.05), (1_000_000, 3, 0)
# The rows and the categories.
CATEGORIES = (2000, 250), (5000, 100)
NOISE = 0.1


def predictions(inputs: Table) -> Array:
    text = call(RELEASE / "vep", "predict", MODEL, inputs.path)
    return np.asarray(np.genfromtxt(io.StringIO(text), delimiter=",", names=True)["prediction"])


def error(predicted: Array, truth: Array) -> float:
    return float(np.sqrt(np.mean((predicted - truth) ** 2)))


def smoothed(readings: Array, precisions: Array) -> Array:
    """The posterior mean of a walk whose steps have a variance of 1."""
    bands = np.stack([np.full(len(readings), -1.0), 2 + precisions])
    bands[1, [0, -1]] -= 1
    return np.asarray(solveh_banded(bands, precisions * readings))


def series(bench: Bench) -> None:
    rows = []
    for seed, (count, noise, share) in enumerate(WALKS[: 1 if bench.quick else None], 100):
        random = np.random.default_rng(seed)
        truth, is_glitch = random.normal(size=count).cumsum(), random.random(count) < share
        readings = truth + noise * random.normal(size=count)
        best = error(smoothed(readings, ~is_glitch / noise**2), truth)
        readings += is_glitch * random.choice([-1, 1], count) * random.uniform(8, 40, count)
        table = Table.save("train", np.column_stack([np.arange(count), readings]))
        seconds, _ = bench.fit(table)
        costs = figure(seconds), figure(MODEL.stat().st_size / 1e6)
        rows.append(
            [f"{count:,}", str(noise), f"{share:.0%}", f"{error(predictions(table), truth) / best:.3f}", *costs]
        )
    show(
        "The default fit of a random walk. The exact smoother knows the steps' size, the noise and the glitches.",
        "Rows | Noise, in steps | Glitches | Error over the exact smoother's | Seconds | File, MB",
        rows,
    )


def categories(bench: Bench) -> None:
    rows = []
    for count, kinds in CATEGORIES[: 1 if bench.quick else None]:
        random = np.random.default_rng(count)
        offsets, gains = random.normal(size=(2, kinds))
        kind, (a, b, idle) = np.arange(2 * count) % kinds, random.uniform(-2, 2, (3, 2 * count))
        inputs = np.column_stack([a, b, idle, kind])
        for name, own in ("An offset", offsets[kind]), ("An offset and a gain", offsets[kind] + 0.3 * gains[kind] * b):
            truth = np.sin(2 * a) + 0.5 * b**2 + own
            table = np.column_stack([inputs, truth + NOISE * random.normal(size=2 * count)])
            seconds, _ = bench.fit(Table.save("train", table[:count]), "--categorical x3")
            test = Table.save("test", table[count:])
            scores = f"{error(predictions(test), truth[count:]):.3f}", f"{bench.scores(test)['coverage']:.1%}"
            rows.append([f"{count:,}", str(kinds), name, *scores, figure(seconds), figure(MODEL.stat().st_size / 1e6)])
    show(
        f"The default fit of a surface of three inputs and a category, with noise of {NOISE}.",
        "Rows | Categories | Each has | Error | 95% coverage | Seconds | File, MB",
        rows,
    )
