from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

_Record = TypeVar("_Record")

class Picker(Generic[_Record]):
    def __init__(
        self, kind: type[_Record], picks: Sequence[tuple[NDArray[np.float64], float, int] | None]
    ) -> None: ...
    def record(self, before: tuple[object, ...], after: tuple[object, ...] = ()) -> _Record: ...
