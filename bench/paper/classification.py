"""The three classification benchmarks, beside scikit-learn on the same folds."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from cli import Model, print_table
from sklearn.gaussian_process import GaussianProcessClassifier
from sklearn.gaussian_process.kernels import RBF, ConstantKernel
from sklearn.metrics import accuracy_score, log_loss, roc_auc_score
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

VARIANTS = {
    "GP": [],
    "Elliptical posterior": ["--model", "ep-ep"],
    "Elliptical prior and posterior": ["--model", "ep-ep", "--prior", "flow"],
}


def probabilities(variant: str, train: pd.DataFrame, test: pd.DataFrame) -> pd.Series:
    if variant in VARIANTS:
        return Model(train, *VARIANTS[variant]).predict(test)["probability"]
    peer = make_pipeline(StandardScaler(), GaussianProcessClassifier(ConstantKernel() * RBF()))
    return pd.Series(peer.fit(train.drop(columns="y"), train["y"]).predict_proba(test.drop(columns="y"))[:, 1])


def classification(data: Path) -> None:
    def rows() -> Iterator[list[str]]:
        for name in ["pima", "heart", "mammography"]:
            table = pd.read_csv(data / "classification" / f"{name}.csv")
            for variant in [*VARIANTS, "scikit-learn"]:
                scores = []
                for train, test in StratifiedKFold(10, shuffle=True, random_state=0).split(table, table["y"]):
                    truth, chance = table["y"].iloc[test], probabilities(variant, table.iloc[train], table.iloc[test])
                    scores.append(
                        [log_loss(truth, chance), accuracy_score(truth, chance > 0.5), roc_auc_score(truth, chance)]
                    )
                yield [name, variant, *(f"{score:.3f}" for score in np.mean(scores, axis=0))]

    print_table("Classification", ["Set", "Classifier", "Log loss", "Accuracy", "AUC"], rows())
