import numpy as np
from numpy.typing import NDArray

REVIEW_S: float

class Gaps:
    memory: NDArray[np.float64]
    bias: NDArray[np.float64]
    gap: NDArray[np.float64]
    learnt_s: NDArray[np.float64]
    def __init__(self, errors: NDArray[np.float64]) -> None: ...
    def learn(self, time_s: float, misses: NDArray[np.float64]) -> None: ...
