"""Take a scikit-learn estimator apart into input scaling, a regressor and target scaling."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from sootwise.arrays import Floats


class Estimator(Protocol):
    """A fitted scikit-learn regressor."""

    def predict(self, rows: Floats, /) -> Floats: ...


@dataclass(frozen=True)
class Scaling:
    """scaled = (value − centre) / spread, for each column."""

    centre: Floats
    spread: Floats


@dataclass(frozen=True)
class Parts:
    """An estimator as the three stages of its graph."""

    inputs: Scaling
    regressor: Estimator
    targets: Scaling


def take_apart(estimator: Estimator, inputs: int, outputs: int) -> Parts:
    """Pipelines of scalers and TransformedTargetRegressors may nest in any order."""
    before = Scaling(np.zeros(inputs), np.ones(inputs))
    after = Scaling(np.zeros(outputs), np.ones(outputs))
    while True:
        if isinstance(estimator, Pipeline):
            for _, scaler in estimator.steps[:-1]:
                before = _then(before, scaler)
            estimator = estimator.steps[-1][1]
        elif isinstance(estimator, TransformedTargetRegressor):
            after = _then(after, estimator.transformer_)
            estimator = estimator.regressor_
        else:
            return Parts(before, estimator, after)


def _then(first: Scaling, scaler: object) -> Scaling:
    if not isinstance(scaler, StandardScaler | MinMaxScaler):
        raise TypeError(f"{type(scaler).__name__} cannot be exported; use a standard or a min-max scaler")
    centre, one = scaler.inverse_transform(np.outer([0.0, 1.0], np.ones(first.centre.size)))
    return Scaling(first.centre + first.spread * centre, first.spread * (one - centre))
