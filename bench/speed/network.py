"""The part that times the training of the network beside PyTorch."""

import statistics
import time

import numpy as np
import torch
import torch_peer
from harness import DRIVER, INPUTS, Array, Bench, Table, figure, numbers, show

WIDTH, BATCH = 128, 512
GOALS = 0.002, 0.001
# The inputs and outputs of each layer, and the batches in one step of vep's trainer.
LAYERS = (INPUTS, WIDTH), (WIDTH, WIDTH), (WIDTH, WIDTH), (WIDTH, 1)
BATCHES_AT_ONCE = 25
PEER = "SiLU, fused AdamW, one cycle of the rate up to 0.01, and a smoothed absolute loss"


def peer_trial(train: Array, test: Array, steps: int) -> tuple[float, float]:
    """The seconds of so many steps, and the test MSE after them."""
    torch.manual_seed(0)
    rows, unseen = (torch.tensor(table, dtype=torch.float32) for table in (train, test))
    layers = [layer for size in LAYERS for layer in (torch.nn.Linear(*size), torch.nn.SiLU())]
    network = torch.nn.Sequential(*layers[:-1])
    optimiser = torch.optim.AdamW(network.parameters(), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.01, total_steps=steps)
    start = time.perf_counter()
    for _ in range(steps):
        batch = rows[torch.randint(len(rows), (BATCH,))]
        optimiser.zero_grad()
        torch.nn.functional.smooth_l1_loss(network(batch[:, :-1]), batch[:, -1:], beta=0.05).backward()
        optimiser.step()
        schedule.step()
    seconds = time.perf_counter() - start
    with torch.no_grad():
        return seconds, float(((network(unseen[:, :-1]) - unseen[:, -1:]) ** 2).mean())


def race(bench: Bench, train: Table, test: Table) -> None:
    goals = (0.1,) if bench.quick else GOALS
    own: list[tuple[float, float]] = []
    peer: list[tuple[float, float]] = []
    for rung in range(16):
        if not (own and own[-1][1] <= goals[-1]):
            seconds, _ = bench.fit(train, f"--time-limit {0.4 * 1.3**rung}")
            own.append((seconds, bench.scores(test)["mse"]))
        if not (peer and peer[-1][1] <= goals[-1]):
            peer.append(peer_trial(train.rows, test.rows, round(2000 * 1.3**rung)))
    rows = []
    for goal in goals:
        vep, other = (min((s for s, error in who if error <= goal), default=np.inf) for who in (own, peer))
        rows.append([str(goal), f"{vep:.3g}", f"{other:.3g}", f"{other / vep:.3g}"])
    show(
        f"Time to a test MSE on kin40k. vep: the whole default `vep fit`, under time limits that rise "
        f"by 30%. PyTorch: the steps of one network of the same shape and batch, with {PEER}, in "
        f"runs that lengthen by 30%.",
        "Test MSE | vep, seconds | PyTorch, seconds | Ratio",
        rows,
    )


def operations() -> tuple[float, float]:
    """Those of the products in one batch: of backpropagation, and of the optimiser."""
    passes = sum(2 * BATCH * (rows + 1) * columns * (2 + (rows == WIDTH)) for rows, columns in LAYERS)
    # SOAP rotates there and back in every step, and updates its covariances in every other.
    rotations = sum(5 * (rows + 1) * columns * (rows + 1 + columns) for rows, columns in LAYERS)
    return passes, rotations


def numpy_rate(size: int) -> float:
    left, right, out = np.random.default_rng(0).random((3, size, size), dtype=np.float32)
    return 2 * size**3 / statistics.median(torch_peer.timings(lambda: np.matmul(left, right, out=out), 20))


def network(bench: Bench) -> None:
    train, test = bench.split("kin40k", 0.6, 0.2)
    race(bench, train, test)
    if not bench.has_network():
        raise SystemExit("the default fit of kin40k has no network")

    seconds = statistics.median(numbers(DRIVER, "network", train.path, bench.threads, 100))
    passes, rotations = (2 * BATCHES_AT_ONCE * count / seconds for count in operations())
    peaks = {"torch": torch_peer.product_rate("f32", 1024, 1024), "NumPy": numpy_rate(1024)}
    show(
        f"One batch of both networks takes {figure(1e3 * seconds / BATCHES_AT_ONCE)} ms. That is "
        f"{figure((passes + rotations) / 1e9)} GFLOP/s in matrix products, {figure(passes / 1e9)} of "
        f"them in backpropagation. Below is a product of two f32 matrices of 1,024 rows.",
        "Library | Matrix product, GFLOP/s | Share that the loop reaches",
        [[name, figure(peak / 1e9), f"{(passes + rotations) / peak:.0%}"] for name, peak in peaks.items()],
    )
