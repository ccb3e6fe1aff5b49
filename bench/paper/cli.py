"""Driving the vep command from Python."""

import argparse
import io
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd


def vep(*arguments: str, table: pd.DataFrame | None = None) -> str:
    """Runs a command, with `table` as its standard input, and returns its output."""
    given: str | None = None if table is None else table.to_csv(index=False)
    done = subprocess.run([os.environ["VEP"], *arguments], input=given, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise RuntimeError(f"vep {' '.join(arguments)}: {done.stderr}")
    return done.stdout


class Model:
    """A fitted model in a temporary folder."""

    def __init__(self, table: pd.DataFrame, *options: str) -> None:
        self.folder = tempfile.TemporaryDirectory()
        self.path = str(Path(self.folder.name) / "model.vep")
        data = Path(self.folder.name) / "data.csv"
        table.to_csv(data, index=False)
        start = time.perf_counter()
        vep("fit", str(data), "-o", self.path, *options)
        self.seconds = time.perf_counter() - start

    def scores(self, table: pd.DataFrame, level: float = 0.95) -> dict[str, Any]:
        return dict(json.loads(vep("eval", self.path, "-", "--json", "--level", str(level), table=table)))

    def predict(self, table: pd.DataFrame, *options: str) -> pd.DataFrame:
        return pd.read_csv(io.StringIO(vep("predict", self.path, "-", *options, table=table)))

    def info(self) -> dict[str, Any]:
        return dict(json.loads(vep("info", self.path, "--json")))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints Markdown, each row as soon as it is ready."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def run_sections(description: str | None, sections: Mapping[str, Callable[[Path], None]]) -> None:
    """Runs those named on the command line, or all of them, on its data folder."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path)
    parser.add_argument("sections", nargs="*", help=", ".join(sections))
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"no such section: {', '.join(unknown)}")
    for name in arguments.sections or sections:
        sections[name](arguments.data)
