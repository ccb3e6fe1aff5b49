"""vep's classifier beside the usual ones."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from cli import Model, print_table, run_sections
from drawn import Array, Labels, Split, problem
from on_device import PEERS_ON_DEVICE, measure, write_standalone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

TARGETS = {"glass": "Type", "vehicle": "Class", "steel_plates": "fault", "bearing_cwru": "fault", "wall_robot": "move"}
SMALL_SETS = ["glass", "vehicle"]
SEEDS = range(200, 216)
DEVICE_SEEDS = range(300, 308)
# So that a forest's vote of zero costs a finite loss.
LEAST_PROBABILITY = 1e-4

PEERS: dict[str, Callable[[], Any]] = {
    "Logistic regression": lambda: make_pipeline(StandardScaler(), LogisticRegression(max_iter=2000)),
    "SVC": lambda: make_pipeline(StandardScaler(), CalibratedClassifierCV(SVC(), ensemble=False)),
    "Random forest": lambda: RandomForestClassifier(200, random_state=0),
}


def frame(X: Array) -> pd.DataFrame:
    return pd.DataFrame(X).add_prefix("x")


def fit(split: Split) -> Model:
    # Labels of one length sort as their numbers do.
    return Model(frame(split.X).assign(y=[f"c{label:02}" for label in split.y]), "--target", "y")


def probabilities(model: Model, X: Array) -> Array:
    predicted = model.predict(frame(X))
    each = predicted.filter(like="probability_")
    return np.asarray(each if each.shape[1] else np.column_stack([1 - predicted.probability, predicted.probability]))


def losses(chances: Array, y: Labels) -> Array:
    return np.asarray(-np.log(chances[np.arange(len(y)), y].clip(LEAST_PROBABILITY)))


def folds(data: Path, name: str) -> Iterator[Split]:
    table = pd.read_csv(data / "classes" / f"{name}.csv")
    y, X = pd.factorize(table.pop(TARGETS[name]))[0], table.to_numpy(float)
    for fold in range(5) if name in SMALL_SETS else [2]:
        is_test = np.arange(len(y)) % 5 == fold
        yield Split(X[~is_test], y[~is_test], X[is_test], y[is_test])


def real(data: Path) -> None:
    def row(name: str) -> list[str]:
        models = [(fit(split), split) for split in folds(data, name)]
        scores = [(model.scores(frame(own.X_test).assign(y=[f"c{y:02}" for y in own.y_test]))) for model, own in models]
        rows = [len(split.y_test) for _, split in models]
        loss, accuracy = (np.average([own[key] for own in scores], weights=rows) for key in ("nll", "accuracy"))
        return [name, f"{loss:.3f}", f"{accuracy:.1%}", f"{max(model.seconds for model, _ in models):.1f}"]

    print_table("Real sets", ["Set", "Log loss", "Accuracy", "Seconds"], map(row, TARGETS))


def drawn(_: Path) -> None:
    def row(wrong: float) -> list[str]:
        results, gaps = [], []
        for seed in SEEDS:
            split = problem(seed, wrong=wrong)
            own = probabilities(fit(split), split.X_test)
            others = [make().fit(split.X, split.y).predict_proba(split.X_test) for make in PEERS.values()]
            results.append([losses(chances, split.y_test).mean() for chances in [own, *others]])
            gaps.append(own.max(axis=1).mean() - (own.argmax(axis=1) == split.y_test).mean())
        means, best = np.mean(results, axis=0), (np.argmin(results, axis=1) == 0).sum()
        confidence = f"{100 * min(gaps):+.0f} to {100 * max(gaps):+.0f}"
        return [f"{wrong:.0%}", *(f"{mean:.3f}" for mean in means), f"{best} of {len(SEEDS)}", confidence]

    header = ["Wrong labels", "vep", *PEERS, "vep is best in", "Confidence less accuracy, points"]
    print_table("Simulated problems", header, map(row, [0, 0.05]))


def device(_: Path) -> None:
    results: dict[str, list[tuple[float, int, int, int]]] = {"vep": [], **{name: [] for name in PEERS_ON_DEVICE}}
    full = []
    for seed in DEVICE_SEEDS:
        split = problem(seed, classes=4, inputs=8)
        model = fit(split)
        full.append((probabilities(model, split.X_test).argmax(axis=1) == split.y_test).mean())
        for name, own in results.items():
            folder = Path(model.folder.name) / name
            folder.mkdir()
            # emlearn leaves files in the current folder.
            with contextlib.chdir(folder):
                write_standalone(model, folder) if name == "vep" else PEERS_ON_DEVICE[name](split, folder)
            own.append(measure(folder, split))

    def row(name: str) -> list[str]:
        accuracy, *costs = np.transpose(results[name])
        spans = (f"{cost.min():,.0f} to {cost.max():,.0f}" for cost in costs)
        return [name, f"{accuracy.mean():.1%}", f"{100 * (full - accuracy).max():.1f}", *spans]

    header = ["", "Mean accuracy", "Most points below the full model", "Instructions", "Flash", "RAM"]
    print_table(f"On the device (the full model has {np.mean(full):.1%})", header, map(row, results))


if __name__ == "__main__":
    run_sections(__doc__, {"real": real, "drawn": drawn, "device": device})
