"""The parts that time training: converge, step and scale."""

from collections import defaultdict
from statistics import median

import torch_peer
from harness import DRIVER, Bench, figure, numbers, show, simulate, soonest, speedup

GOAL = -0.20
LARGE, SMALL = (500, 1024), (32, 200)
GPYTORCH = (
    "GPyTorch: sparse variational, Student-t, f32, subnormals flushed, learned inducing "
    "points, starting from lengths 2, variance 1 and 4 degrees of freedom."
)


def converge(bench: Bench) -> None:
    train, test = bench.split("kin40k", 0.6, 0.2)
    inducing, batch = LARGE
    goal, cap = (0.5, 2) if bench.quick else (GOAL, 240)
    options = f"--model ep-gp --kernel rbf --inducing {inducing}"
    rows, quickest = [], []
    for label, own in ("the default", ""), ("the paper's model", options):
        full = bench.full_trial(train, test, own)
        quickest.append(soonest([*bench.ladder(train, test, own, goal, full.seconds), full], goal))
        rows.append([f"vep, {label}, with a time limit", *quickest[-1].cells(), "", ""])
        rows.append([f"vep, {label}, run to its end", *full.cells(), "", ""])
    for name, settings in ("paper", torch_peer.PAPER), ("tuned", torch_peer.TUNED):
        fit = torch_peer.Fit(train.rows, inducing, batch, settings)
        peer = soonest(fit.trials(test.rows, goal, cap), goal)
        label = f"GPyTorch, {name}: {settings}"
        rows.append([label, *peer.cells(), *(speedup(peer, vep, goal) for vep in quickest)])
    show(
        f"Time to test NLL {goal:.2f} on kin40k, trained on 60% and tested on 20%. "
        f"vep: the whole of `vep fit`, under rising values of `--time-limit`. The paper's model "
        f"is `{options}`. {GPYTORCH} Its batch is {batch}, and only its steps "
        f"are timed, for up to {cap} s.",
        "Fit | Seconds | Test NLL | Times the default's | Times the paper's model's",
        rows,
    )


def step(bench: Bench) -> None:
    train, _ = bench.split("kin40k", 0.6, 0.2)
    rounds, steps = (1, 10) if bench.quick else (5, 40)
    counts = sorted({1, bench.threads})
    samples: dict[tuple[object, ...], list[float]] = defaultdict(list)
    # Taking turns spreads the machine's changes of pace over all contenders.
    for _ in range(rounds):
        for size, count in (LARGE, steps), (SMALL, 5 * steps):
            for threads in counts:
                seconds = numbers(DRIVER, "step", train.path, *size, threads, count)
                samples["vep", size, threads] += seconds
                torch_peer.use_threads(threads)
                fit = torch_peer.Fit(train.rows, *size, torch_peer.PAPER)
                samples["peer", size, threads] += torch_peer.timings(fit.step, count)
        for precision in "f32", "f64":
            samples[precision,].append(torch_peer.product_rate(precision, *LARGE))

    rows = []
    for size in LARGE, SMALL:
        alone = median(samples["vep", size, 1])
        for threads in counts:
            vep, peer = (median(samples[who, size, threads]) for who in ("vep", "peer"))
            figures = 1e3 * vep, 1e3 * peer, peer / vep, alone / vep
            rows.append([*map(str, (*size, threads)), *map(figure, figures)])
    show(
        f"The median training step on kin40k, over {rounds} interleaved rounds. vep: the "
        f"main run of `ep-gp` with `rbf`. {GPYTORCH} It uses {torch_peer.PAPER}.",
        "Inducing points | Batch | Threads | vep, ms | GPyTorch, ms | Ratio | vep's gain from threads",
        rows,
    )

    m, b = LARGE
    rate = (5 * m**2 * b + 3.7 * m**3) / median(samples["vep", LARGE, bench.threads])
    rows = []
    for precision in "f32", "f64":
        peak = median(samples[precision,])
        rows.append([precision, figure(peak / 1e9), f"{rate / peak:.0%}"])
    show(
        f"The large step is 5 M²B + 3.7 M³ operations, mostly in f32, so it runs at "
        f"{figure(rate / 1e9)} GFLOP/s. Below is torch's {m}×{m} times {m}×{b}.",
        "Precision | Matrix product, GFLOP/s | Share that the step reaches",
        rows,
    )


def scale(bench: Bench) -> None:
    rows = []
    previous = None
    for count in (200, 1000) if bench.quick else (200, 1000, 100_000, 1_000_000):
        seconds, megabytes = bench.fit(simulate(count))
        growth = figure(seconds / previous) if previous else ""
        rows.append([f"{count:,}", figure(seconds), figure(megabytes), growth])
        previous = seconds
    show(
        "The whole of a default `vep fit`, on simulated data: Friedman's first function "
        "with 8 inputs and Student-t noise.",
        "Rows | Seconds | Peak memory, MB | Times the row above",
        rows,
    )
