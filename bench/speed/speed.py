"""Builds vep and runs the parts of the speed benchmark. Start it through `run`."""

import argparse
import os
import re
from importlib.metadata import version
from pathlib import Path

import torch_peer
from gaussian import gaussian
from harness import HERE, ROOT, WORK, Bench, call
from large import SETS, edges, exact, spikes, trees, tuned
from long import categories, series
from network import network
from prediction import predict
from threadpoolctl import threadpool_limits
from training import converge, scale, step

OF_SETS = trees, tuned, exact, edges
OTHERS = converge, network, step, gaussian, predict, scale, spikes, series, categories
PARTS = {part.__name__: part for part in (*OTHERS, *OF_SETS)}


def build(folder: Path, target: Path, *options: str) -> None:
    places = ["--manifest-path", folder / "Cargo.toml", "--target-dir", target]
    call("cargo", "build", "--release", "--locked", *places, *options)


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/speed/run")
    parser.add_argument("data", type=Path, help="holds regression/*.csv")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--quick", action="store_true", help="only check that it works")
    parser.add_argument("--threads", type=int, default=2, help="2 by default")
    request = parser.parse_intermixed_args()
    parts = request.parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no part {min(unknown)}; choose from {', '.join(PARTS)}")
    if request.threads < 1:
        parser.error("--threads must be at least 1")
    for name in "kin40k", "concrete", *(SETS if {part.__name__ for part in OF_SETS} & set(parts) else ()):
        if not (path := request.data / "regression" / f"{name}.csv").is_file():
            parser.error(f"{path} is missing")

    WORK.mkdir(parents=True, exist_ok=True)
    build(ROOT, ROOT / "target", "--package=vep-cli", "--package=vep-ffi")
    if {"network", "step", "gaussian"} & set(parts):
        build(HERE / "driver", WORK)
    os.environ["RAYON_NUM_THREADS"] = str(request.threads)
    threadpool_limits(request.threads)

    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    peers = [f"{name} {version(name)}" for name in ("gpytorch", "torch", "scikit-learn", "lightgbm")]
    print(f"{processor[1] if processor else os.uname().machine}, {request.threads} threads.")
    print(f"{', '.join(peers)}, gprx 0.2.0. A ratio is the peer's time over vep's.\n")
    if request.quick:
        print("This is a quick run at reduced size. Do not quote it.\n")
    for part in parts:
        print(f"## {part}\n", flush=True)
        torch_peer.use_threads(request.threads)
        PARTS[part](Bench(request.data, request.threads, request.quick))


if __name__ == "__main__":
    main()
