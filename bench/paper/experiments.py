"""Runs the experiments named on the command line, or all of them."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from classification import classification
from cli import Model, print_table, run_sections, vep
from noise import noise
from regression import auto, models


def wind(data: Path) -> None:
    table = pd.read_csv(data / "series" / "opsd_germany_daily.csv")[["Date", "Wind"]].dropna()
    train, test = table[table["Date"].between("2010", "2017")], table[table["Date"] > "2017"]

    def rows() -> Iterator[list[str]]:
        for kind in ("ep-ep", "het-ep"):
            model = Model(train, "--log", "--model", kind, "--kernel", "periodic+linear")
            scores, period = model.scores(test), model.info()["periods"][0]["period"]
            at = model.predict(pd.DataFrame({"Date": ["2017-01-15", "2017-07-15"]}))
            ratios = [f"{ratio:.1f}" for ratio in at["upper"] / at["lower"]]
            yield [f"`{kind}`", f"{period:.1f}", f"{scores['nll']:.3f}", f"{scores['coverage']:.1%}", *ratios]

    print_table("Wind", ["Model", "Period, days", "NLL", "95% coverage", "Upper over lower, January", "July"], rows())


def export(data: Path) -> None:
    targets = ",".join(f"tau{joint}" for joint in range(1, 8))
    model = Model(pd.read_csv(data / "control" / "sarcos.csv"), "--target", targets, "--inducing", "64")
    print(f"\n## Export of sarcos\n\n{vep('export', model.path, '-o', model.folder.name + '/exported')}")


if __name__ == "__main__":
    run_sections(
        __doc__, {section.__name__: section for section in (auto, models, classification, wind, noise, export)}
    )
