"""Feature selection: the fewest of 40 features against the error of a linear model on new rows.

The data are synthetic. Only the five features in USEFUL bear on the target.

    islands run --problem examples/feature_selection.py:problem --generations 50
"""

import numpy as np

import moea

NAMES = [f"feature{number}" for number in range(40)]
USEFUL = [3, 11, 18, 26, 37]
_rng = np.random.default_rng(1)
DATA = _rng.normal(size=(300, len(NAMES)))
TARGET = DATA[:, USEFUL] @ [3.0, -2.0, 1.5, 1.0, -1.0] + _rng.normal(0, 0.5, len(DATA))
TRAINING, VALIDATION = slice(0, 150), slice(150, None)


def fit(x):
    used = DATA[:, [x[name] for name in NAMES]]
    weights = np.linalg.lstsq(used[TRAINING], TARGET[TRAINING], rcond=None)[0]
    residuals = used[VALIDATION] @ weights - TARGET[VALIDATION]
    return {"features": used.shape[1], "error": np.sqrt(np.mean(residuals**2))}


def at_least_one(x, rng):
    """A repair: a model needs a feature."""
    return x if any(x.values()) else x | {NAMES[rng.integers(len(NAMES))]: True}


problem = moea.Problem(
    fit,
    variables={name: moea.Binary() for name in NAMES},
    objectives=["features", "error"],
    repair=at_least_one,
)

if __name__ == "__main__":
    result = moea.minimize(problem, "nsga2", generations=50, seed=1)
    for row in result.F[:, 0].argsort():
        print(f"error {result.F[row, 1]:.2f} with features {result.X[row].nonzero()[0].tolist()}")
