"""The seven regression benchmarks, on the paper's protocol."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from cli import Model, print_table

SMALL = ["mpg", "concrete"]
SETS = [*SMALL, "elevators", "bike", "california", "kin40k", "protein"]

# Test NLL and its deviation over splits, from the paper's appendix, in the order of SETS.
PAPER_NLL = {
    "svgp": [
        (0.352, 0.062),
        (0.382, 0.030),
        (0.446, 0.013),
        (-0.865, 0.016),
        (0.649, 0.022),
        (-0.028, 0.004),
        (1.056, 0.006),
    ],
    "ep-gp": [
        (0.268, 0.071),
        (0.344, 0.031),
        (0.427, 0.014),
        (-1.304, 0.023),
        (0.515, 0.021),
        (-0.053, 0.049),
        (1.056, 0.006),
    ],
    "ep-ep": [
        (0.266, 0.074),
        (0.443, 0.083),
        (0.425, 0.015),
        (-1.406, 0.028),
        (0.506, 0.022),
        (-0.246, 0.020),
        (0.976, 0.008),
    ],
    "het-gp": [
        (0.530, 0.155),
        (0.456, 0.074),
        (0.399, 0.017),
        (-1.532, 0.047),
        (0.376, 0.021),
        (-0.316, 0.010),
        (0.986, 0.013),
    ],
    "het-ep": [
        (0.463, 0.089),
        (0.332, 0.033),
        (0.400, 0.018),
        (-1.327, 0.020),
        (0.506, 0.022),
        (-0.397, 0.012),
        (0.921, 0.017),
    ],
}
PAPER_EXACT_NLL = [0.387, 0.206]
# The lowest test MSE among its variational models.
PAPER_MSE = [0.121, 0.127, 0.143, 0.007, 0.219, 0.042, 0.433]


def measure(data: Path, name: str, large_splits: int, *options: str) -> pd.DataFrame:
    """One row of standardised scores for each random split."""
    table = pd.read_csv(data / "regression" / f"{name}.csv")
    train_share, test_share, splits = (0.7, 0.3, 10) if name in SMALL else (0.6, 0.2, large_splits)
    results = []
    for seed in range(splits):
        shuffled = table.iloc[np.random.default_rng(seed).permutation(len(table))]
        train, test = shuffled[: int(train_share * len(table))], shuffled[-int(test_share * len(table)) :]
        model = Model(train, *options)
        scores, deviation = model.scores(test), train["y"].std(ddof=0)
        nll, mse = scores["nll"] - np.log(deviation), scores["mse"] / deviation**2
        results.append({"nll": nll, "mse": mse, "coverage": scores["coverage"], "seconds": model.seconds})
    return pd.DataFrame(results)


def auto(data: Path) -> None:
    def rows() -> Iterator[list[str]]:
        for index, name in enumerate(SETS):
            runs = measure(data, name, 3)
            best = min([nlls[index][0] for nlls in PAPER_NLL.values()] + PAPER_EXACT_NLL[index : index + 1])
            nll, mse = f"{runs.nll.mean():.3f} ({runs.nll.std():.3f})", f"{runs.mse.mean():.4f}"
            coverage, seconds = f"{runs.coverage.mean():.1%}", f"{runs.seconds.max():.1f}"
            yield [name, nll, f"{best:.3f}", mse, f"{PAPER_MSE[index]:.3f}", coverage, seconds]

    header = ["Set", "NLL", "Paper's best", "MSE", "Paper's best", "95% coverage", "Longest fit, s"]
    print_table("The default", header, rows())


def models(data: Path) -> None:
    def row(name: str, model: str, paper: str, *options: str) -> list[str]:
        runs = measure(data, name, 1, "--model", model, "--kernel", "rbf", *options)
        return [
            name,
            f"`{model}`",
            f"{runs.nll.mean():.3f}",
            paper,
            f"{runs.mse.mean():.4f}",
            f"{runs.seconds.max():.1f}",
        ]

    def rows() -> Iterator[list[str]]:
        for index, name in enumerate(SETS):
            for model, nlls in PAPER_NLL.items():
                paper = "{:.3f} ({:.3f})".format(*nlls[index])
                yield row(name, model, paper, "--inducing", "all" if name in SMALL else "500")
            if name in SMALL:
                yield row(name, "exact-gp", f"{PAPER_EXACT_NLL[index]:.3f}")

    print_table("The paper's models", ["Set", "Model", "NLL", "Paper", "MSE", "Longest fit, s"], rows())
