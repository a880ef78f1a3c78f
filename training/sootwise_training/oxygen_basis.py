"""Oxygen as an analyser in the wet flue gas reads it, and as one after a dryer does."""

from collections.abc import Mapping

from sootwise_core.combustion import flue_gas_of


def dry_share(coal: Mapping[str, float], oxygen_pct: float, wet: bool) -> float:
    """Of the gas's moles, and so wet oxygen over dry. `wet` is the basis of `oxygen_pct`."""
    _, moles = flue_gas_of(coal, oxygen_pct, wet)
    return 1 - moles[1] / sum(moles)
