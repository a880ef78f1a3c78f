"""The bundle's witnesses at work: what each says now, and how far it has lately been from its target."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sootwise.arrays import Floats
from sootwise.errors import InputError
from sootwise.models.witnesses import NETWORK, WALL_CLEAN_DUTY, WALL_DUTY, read_witnesses
from sootwise_core.gaps import Gaps

if TYPE_CHECKING:
    from sootwise.models.runtime import LoadedModels

FRESH_S = 6 * 3600.0  # for which a bias counts as recent


class Panel:
    """`names` has each slot's name, and `targets` each witness's slot. q_r and q_c follow the last slot."""

    def __init__(self, names: Sequence[str], models: "LoadedModels | None") -> None:
        self.witnesses = witnesses = read_witnesses(models)
        places = [*names, WALL_DUTY, WALL_CLEAN_DUTY]
        inputs = [name for witness in witnesses for name in witness.inputs]
        unknown = set(inputs) - set(names) | {witness.target for witness in witnesses} - set(places)
        if unknown:
            raise InputError(
                f"the bundle's soft sensors use {min(unknown)!r}, which this plant file lacks; train again"
            )
        self.targets = np.array([places.index(witness.target) for witness in witnesses], np.intp)
        self.gaps = Gaps(np.array([witness.error for witness in witnesses]))
        self.limits = np.array([witness.limit for witness in witnesses])
        if models is None or not witnesses:
            return
        self._network = models.networks[NETWORK]
        self._slots = np.array([names.index(name) for name in inputs])
        counts = [len(witness.inputs) for witness in witnesses]
        self._starts = np.cumsum([0, *counts[:-1]])
        low, high = np.array([(item.low, item.high) for item in self._network.spec.inputs]).T
        margin = np.repeat([witness.reach for witness in witnesses], counts) * (high - low)
        self._idle, self._low, self._high = low, low - margin, high + margin
        self._outside: list[int] = []

    def predict(self, signals: Floats) -> Floats:
        """Without the bias. NaN for a witness with an input that is lost or outside its range."""
        network, values = self._network, signals[self._slots]
        usable = (values >= self._low) & (values <= self._high)
        if usable.all():
            self._outside = []
            network.inputs[:] = values
            network.run()
            return network.outputs.astype(np.float64)
        self._outside = self._slots[~usable & np.isfinite(values)].tolist()
        network.inputs[:] = np.where(usable, values, self._idle)
        network.run()
        said = network.outputs.astype(np.float64)
        return np.where(np.logical_and.reduceat(usable, self._starts), said, np.nan)

    def outside(self) -> list[int]:
        """The slots that were outside some witness's range in the last prediction."""
        return sorted(set(self._outside))
