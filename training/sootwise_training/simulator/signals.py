"""What each of a plant's tags would read, without error, in a given state: the wiring run backwards."""

import math
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from sootwise.arrays import Floats
from sootwise.monitor.design import design_readings
from sootwise.monitor.wiring import Wiring
from sootwise.plant.blowers import Condition
from sootwise.plant.plant import Plant
from sootwise_core.air_heater import oxygen_after
from sootwise_core.combustion import lower_heating_value
from sootwise_core.forward_records import Conditions, Prediction
from sootwise_core.layout_records import NO_SLOT, BoilerLayout, Coal
from sootwise_core.steam import saturation
from sootwise_training.oxygen_basis import dry_share

_PRIMARY_SHARE = 0.2  # of a tri-sector heater's air
_SECTOR_GAP = 10.0  # K by which its primary air leaves the cooler
_BLOWING_PRESSURE = 2.0  # MPa, for a permissive on superheat


class Fuel(NamedTuple):
    """A coal from the usual mine, as fired, with more or less of its combustible part."""

    heating_value: float
    ash: float
    hydrogen: float

    @classmethod
    def of(cls, usual: Coal, burning: float) -> "Fuel":
        higher = usual.heating_value - lower_heating_value(0.0, usual.hydrogen, usual.moisture)
        combustible = 1 - usual.ash - usual.moisture
        return cls(
            lower_heating_value(burning * higher, burning * usual.hydrogen, usual.moisture),
            max(usual.ash + (1 - burning) * combustible, 0.1 * usual.ash),
            burning * usual.hydrogen,
        )


class TrueTags:
    """Redundant tags read alike, the tags of a sum share it equally, and burner rows fire equally.

    Tags outside the heat balance hold a value that meets their permissives and starts no continuous blowing,
    or else their design value or the middle of their range. `unknown` names those with none; they are NaN.
    """

    def __init__(self, plant: Plant, wiring: Wiring) -> None:
        self._layout = wiring.layout
        self._coal = asdict(wiring.layout.boiler.coal)
        weights = np.zeros((len(wiring.recipes) + 1, len(plant.tags)))  # the last row takes NO_SLOT
        for slot, recipe in enumerate(wiring.recipes):
            for tag, weight in recipe.terms:
                weights[slot, tag] += weight
        wired = weights.any(axis=0)
        # A flow that is only ever subtracted is shut, unless the signals need it to differ.
        for column in np.flatnonzero(wired & (weights.max(axis=0) <= 0)):
            if np.linalg.matrix_rank(np.delete(weights, column, axis=1)) == np.linalg.matrix_rank(weights):
                weights[:, column] = 0.0
        # Each row at unit length, so that a signal's `times` gives it no more say than another.
        lengths = np.linalg.norm(weights, axis=1)
        lengths[lengths == 0] = 1.0
        self._to_tags = np.linalg.pinv(weights / lengths[:, None]) / lengths
        self._standing = np.where(wired, 0.0, _standing_values(plant))
        self.unknown = tuple(
            tag for tag, value in zip(plant.tags, self._standing, strict=True) if np.isnan(value)
        )

    def read(self, conditions: Conditions, state: Prediction, reported: Fuel) -> Floats:
        """In the order of `plant.tags` and the units used inside. Blowers' tags read 0."""
        signals = [0.0] * (self._layout.slot_count + 1)
        self._write_boiler(signals, conditions, state)
        self._write_report(signals, self._layout.boiler, reported)
        self._write_banks(signals, conditions, state)
        self._write_heaters(signals, conditions, state)
        signals[NO_SLOT] = 0.0
        tags: Floats = self._to_tags @ signals + self._standing
        return tags

    def _write_boiler(self, signals: list[float], conditions: Conditions, state: Prediction) -> None:
        slots, furnace = self._layout.boiler, self._layout.furnace
        rows = furnace.row_flows if furnace else ()
        signals[slots.load] = state.load
        signals[slots.oxygen] = self._oxygen(conditions.dry_oxygen_pct, slots.wet_oxygen)
        signals[slots.ambient] = conditions.ambient
        signals[slots.carbon_in_ash] = state.carbon_in_ash_pct
        for slot in rows:
            signals[slot] = state.coal_flow / len(rows)
        signals[slots.coal_flow] = state.coal_flow
        signals[slots.feedwater_flow] = state.feedwater_flow
        signals[slots.feedwater_pressure] = conditions.feedwater_pressure
        signals[slots.feedwater_temperature] = conditions.feedwater_temperature
        signals[slots.drum_pressure] = conditions.drum_pressure
        signals[slots.separator_temperature] = conditions.separator_temperature
        signals[slots.main_flow] = state.main_flow
        signals[slots.main_pressure] = conditions.main_pressure
        signals[slots.main_temperature] = state.main_temperature
        signals[slots.reheat_flow] = conditions.reheat_fraction * state.main_flow
        signals[slots.reheat_inlet_pressure] = conditions.reheat_inlet_pressure
        signals[slots.reheat_outlet_pressure] = conditions.reheat_outlet_pressure
        signals[slots.reheat_temperature] = conditions.cold_reheat_temperature

    @staticmethod
    def _write_report(signals: list[float], slots: BoilerLayout, reported: Fuel) -> None:
        moisture = slots.coal.moisture
        to_basis = 1 / (1 - moisture) if slots.dry_basis else 1.0
        value = reported.heating_value - lower_heating_value(0.0, reported.hydrogen, moisture)
        if not slots.higher_heating_value:
            value = lower_heating_value(value, reported.hydrogen, 0.0 if slots.dry_basis else moisture)
        signals[slots.heating_value] = value * to_basis
        signals[slots.ash] = 100 * reported.ash * to_basis
        signals[slots.moisture] = 100 * moisture

    def _write_banks(self, signals: list[float], conditions: Conditions, state: Prediction) -> None:
        for slots, bank, spray in zip(
            self._layout.banks, state.surfaces[1:], conditions.sprays, strict=False
        ):
            water = spray.water_temperature
            signals[slots.inlet] = bank.cold_in
            signals[slots.outlet] = bank.cold_out
            signals[slots.gas_in] = bank.gas_in
            signals[slots.spray_flow] = bank.spray
            signals[slots.spray_temperature] = (
                conditions.feedwater_temperature if math.isnan(water) else water
            )

    def _write_heaters(self, signals: list[float], conditions: Conditions, state: Prediction) -> None:
        heaters = state.surfaces[1 + len(self._layout.banks) :]
        oxygen = conditions.dry_oxygen_pct
        for slots, heater, given in zip(self._layout.heaters, heaters, conditions.heaters, strict=True):
            primary = 0.0 if slots.primary_out == NO_SLOT else _PRIMARY_SHARE
            signals[slots.gas_in] = heater.gas_in
            signals[slots.gas_out] = heater.gas_out
            signals[slots.oxygen_in] = self._oxygen(oxygen, slots.wet_in)
            signals[slots.oxygen_out] = self._oxygen(oxygen_after(oxygen, given.leakage_pct), slots.wet_out)
            signals[slots.pressure_drop] = heater.pressure_drop
            signals[slots.secondary_in] = signals[slots.primary_in] = heater.cold_in
            signals[slots.secondary_out] = heater.cold_out + primary * _SECTOR_GAP
            signals[slots.primary_out] = heater.cold_out - (1 - primary) * _SECTOR_GAP
            signals[slots.secondary_flow] = (1 - primary) * heater.cold_flow
            signals[slots.primary_flow] = primary * heater.cold_flow

    def _oxygen(self, dry_pct: float, wet: bool) -> float:
        return dry_pct * dry_share(self._coal, dry_pct, False) if wet else dry_pct


def _standing_values(plant: Plant) -> Floats:
    values = {
        name: tag.measure.to_inside(sum(tag.range) / 2, plant.barometer) if tag.range else math.nan
        for name, tag in plant.tags.items()
    }
    if plant.design:
        designed = zip(plant.tags, design_readings(plant, plant.design).mean(axis=0), strict=True)
        values |= {name: value for name, value in designed if not np.isnan(value)}
    values |= {name: 0.0 for name, tag in plant.tags.items() if tag.measure.dimension == "state"}
    for start_up in plant.control.continuous:
        values[start_up.tag] = _satisfying(plant, start_up, met=False)
    for condition in plant.control.permissives:
        values[condition.tag] = _satisfying(plant, condition, met=True)
    for condition in plant.control.permissives:
        if condition.superheat_at:
            if not values[condition.superheat_at] > 0:
                values[condition.superheat_at] = _BLOWING_PRESSURE
            values[condition.tag] += saturation(min(values[condition.superheat_at], 22.0)).temperature
    return np.array(list(values.values()))


def _satisfying(plant: Plant, condition: Condition, met: bool) -> float:
    """A value well inside a condition's limits, or well outside them."""
    tag = plant.tags[condition.tag]
    low, high = condition.bounds(tag, plant.barometer)
    if tag.measure.dimension == "state":
        return float((low < 1 < high) == met)
    if met and math.isfinite(low) and math.isfinite(high):
        return (low + high) / 2
    limit, inwards = (low, 1.0) if math.isfinite(low) else (high, -1.0)
    return limit + (inwards if met else -inwards) * (0.3 * abs(limit) or tag.measure.scale)
