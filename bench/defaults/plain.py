"""What an engineer would fit in place of vep."""

import numpy as np
import pandas as pd
from problems import Array
from scipy.interpolate import PchipInterpolator
from sklearn.ensemble import ExtraTreesRegressor

# Tukey's biweight, at 95% efficiency.
BIWEIGHT = 4.685
DEVIATIONS_PER_MAD = 1.4826


def robust_least_squares(design: Array, target: Array) -> Array:
    """Least absolute deviations, and from there the biweight, both by reweighting."""
    weights = np.ones(len(target))
    for step in range(60):
        roots = np.sqrt(weights)
        coefficients = np.linalg.lstsq(design * roots[:, None], target * roots, rcond=1e-10)[0]
        sizes = np.abs(target - design @ coefficients)
        # The first fit passes through as many rows as it has coefficients.
        scale = DEVIATIONS_PER_MAD * np.median(np.sort(sizes)[min(design.shape[1], len(sizes) - 1) :]) + 1e-300
        if step < 40:
            weights = 1 / np.maximum(sizes / scale, 1e-3)
        else:
            weights = (1 - np.minimum(sizes / (BIWEIGHT * scale), 1) ** 2) ** 2
    return np.asarray(coefficients)


def predictions(train: pd.DataFrame, fresh: pd.DataFrame) -> dict[str, Array]:
    """Each peer's, for the fresh rows. The target is the last column."""
    rows, target = len(train), train.iloc[:, -1].to_numpy()
    inputs = pd.concat([train, fresh]).iloc[:, :-1]
    numbers = inputs.select_dtypes("number").to_numpy()
    numbers = (numbers - np.median(numbers[:rows], axis=0)) / (numbers[rows:].std(axis=0) + 1e-300)
    levels = [pd.get_dummies(inputs[name]).to_numpy(float) for name in inputs.select_dtypes(exclude="number")]
    line = np.column_stack([np.ones(len(inputs)), numbers, *levels])
    first, second = np.triu_indices(numbers.shape[1])
    quadratic = np.column_stack([line, numbers[:, first] * numbers[:, second]])
    if quadratic.shape[1] > rows - 2:
        quadratic = np.column_stack([line, numbers**2])
    trees = ExtraTreesRegressor(100, random_state=0).fit(line[:rows], target)
    found = {
        "line": line[rows:] @ robust_least_squares(line[:rows], target),
        "quadratic": quadratic[rows:] @ robust_least_squares(quadratic[:rows], target),
        "trees": trees.predict(line[rows:]),
    }
    if inputs.shape[1] == 1:
        means = pd.Series(target).groupby(numbers[:rows, 0]).mean()
        found["pchip"] = PchipInterpolator(means.index, means)(numbers[rows:, 0])
    return found
