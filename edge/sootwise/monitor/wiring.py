"""Turn a plant file into what the kernels read: a layout, and a recipe for each of its signals."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sootwise.arrays import Floats
from sootwise.monitor.coal import coal_as_fired
from sootwise.monitor.instruments import form_of
from sootwise.plant.plant import Plant
from sootwise.plant.surfaces import AirHeater, Bank, Furnace
from sootwise.plant.tags import Signal
from sootwise_core import layout_records as core
from sootwise_core.combustion import typical_casing_loss

_STEEL_DENSITY = 7850.0


class Recipe(NamedTuple):
    terms: tuple[tuple[int, float], ...]
    redundant: bool
    kept: bool
    constant: float


@dataclass(frozen=True)
class Wiring:
    """`signals` and `recipes` have one entry for each slot. Inside value = reading × scale + offset."""

    layout: core.Layout
    signals: tuple[Signal, ...]
    recipes: tuple[Recipe, ...]
    scales: Floats
    offsets: Floats


def wire(plant: Plant) -> Wiring:
    """The layout has no design corrections yet; `design.calibrated` adds them."""
    slots = _Slots()
    places = {bank.name: index for index, bank in enumerate(plant.banks)}
    circuits = (
        plant.steam.economizers,
        plant.steam.superheaters,
        plant.reheat.reheaters if plant.reheat else (),
    )
    layout = core.Layout(
        boiler=_boiler(plant, slots),
        furnace=_furnace(plant.furnace, slots) if plant.furnace else None,
        banks=tuple(_bank(plant, bank, circuits, places, slots) for bank in plant.banks),
        steam_order=tuple(places[name] for circuit in circuits for name in circuit),
        heaters=tuple(_heater(plant, heater, slots) for heater in plant.air_heaters),
        slot_count=len(slots.signals),
    )
    units = [tag.measure for tag in plant.tags.values()]
    return Wiring(
        layout,
        tuple(slots.signals),
        tuple(_recipe(plant, signal) for signal in slots.signals),
        np.array([unit.scale for unit in units]),
        np.array([unit.inside_offset(plant.barometer) for unit in units]),
    )


class _Slots:
    def __init__(self) -> None:
        self.signals: list[Signal] = []

    def __call__(self, signal: Signal | None) -> core.Slot:
        if signal is None:
            return core.NO_SLOT
        if signal not in self.signals:
            self.signals.append(signal)
        return self.signals.index(signal)


def _recipe(plant: Plant, signal: Signal) -> Recipe:
    form = form_of(plant, signal)
    laboratory = plant.coal.laboratory
    kept = signal in (laboratory.heating_value, laboratory.ash, laboratory.moisture)
    return Recipe(form.terms, signal.redundant, kept, form.constant)


def _is_wet(plant: Plant, oxygen: Signal | None) -> bool:
    if oxygen is None:
        return False
    unit = oxygen.constant[1] if oxygen.constant else plant.tags[oxygen.tags[0]].measure
    return unit.basis == "wet"


def _reheat_fraction(plant: Plant) -> float:
    main, reheat = plant.steam.main_flow, plant.reheat.flow if plant.reheat else None
    if main and reheat and main.tags and (main.tags, main.less) == (reheat.tags, reheat.less):
        return reheat.times / main.times
    return math.nan


def _boiler(plant: Plant, slot: _Slots) -> core.BoilerLayout:
    boiler, coal, steam, reheat = plant.boiler, plant.coal, plant.steam, plant.reheat
    casing = boiler.casing_loss_pct
    return core.BoilerLayout(
        drum=boiler.kind == "drum",
        dry_basis=coal.basis == "dry",
        higher_heating_value=coal.heating_value_kind == "higher",
        wet_oxygen=_is_wet(plant, boiler.oxygen),
        barometer=plant.barometer,
        sample_period=plant.sample_period,
        rated_load=boiler.rated_load,
        minimum_load=boiler.minimum_load or 0.3 * boiler.rated_load,
        rated_steam_flow=boiler.rated_steam_flow,
        casing_loss=typical_casing_loss(boiler.rated_steam_flow) if casing is None else casing / 100,
        trioxide_share=boiler.sulphur_trioxide_pct / 100,
        reheat_fraction=_reheat_fraction(plant),
        coal=coal_as_fired(coal),
        unburnt_carbon=((boiler.rated_load, boiler.unburnt_carbon_loss_pct / 100),),
        load=slot(boiler.load),
        oxygen=slot(boiler.oxygen),
        ambient=slot(boiler.ambient_temperature),
        carbon_in_ash=slot(boiler.carbon_in_ash),
        carbon_monoxide=slot(boiler.carbon_monoxide),
        coal_flow=slot(coal.flow),
        heating_value=slot(coal.laboratory.heating_value),
        ash=slot(coal.laboratory.ash),
        moisture=slot(coal.laboratory.moisture),
        feedwater_flow=slot(steam.feedwater_flow),
        feedwater_pressure=slot(steam.feedwater_pressure),
        feedwater_temperature=slot(steam.feedwater_temperature),
        drum_pressure=slot(steam.drum_pressure),
        separator_temperature=slot(steam.separator_temperature),
        main_flow=slot(steam.main_flow),
        main_pressure=slot(steam.main_pressure),
        main_temperature=slot(steam.main_temperature),
        reheat_flow=slot(reheat.flow if reheat else None),
        reheat_inlet_pressure=slot(reheat.inlet_pressure if reheat else None),
        reheat_outlet_pressure=slot(reheat.outlet_pressure if reheat else None),
        reheat_temperature=slot(reheat.inlet_temperature if reheat else None),
        gas_out=slot(plant.banks[-1].gas_out_temperature),
    )


def _furnace(furnace: Furnace, slot: _Slots) -> core.FurnaceLayout:
    chamber, rows = core.Chamber(), furnace.geometry.burner_rows if furnace.geometry else ()
    if (size := furnace.geometry) is not None:
        chamber = core.Chamber(
            size.wall_area, size.exit_area, size.width, size.depth, size.height, size.flame_shift
        )
    return core.FurnaceLayout(
        chamber=chamber,
        heat_capacity=furnace.heat_capacity or 0.0,
        cold_air=furnace.cold_air_fraction,
        row_heights=tuple(row.height for row in rows),
        row_flows=tuple(slot(row.coal_flow) for row in rows),
    )


def _bank(
    plant: Plant, bank: Bank, circuits: tuple[tuple[str, ...], ...], places: dict[str, int], slot: _Slots
) -> core.BankLayout:
    circuit = next(kind for kind in core.Circuit if bank.name in circuits[kind])
    names = circuits[circuit]
    place = names.index(bank.name)
    positions = bank.pressure_positions or (place / len(names), (place + 1) / len(names))
    tubes, metal_mass, volume = core.Tubes(), 0.0, 0.0
    if (size := bank.tubes) is not None:
        tubes = core.Tubes(
            size.arrangement == "staggered",
            size.rows,
            size.area,
            size.diameter,
            size.wall,
            size.pitch_across,
            size.pitch_along,
            size.gas_flow_area,
            size.steam_flow_area,
        )
        whole_volume = size.area * size.diameter / 4
        volume = whole_volume * (1 - 2 * size.wall / size.diameter) ** 2
        metal_mass = size.metal_mass or _STEEL_DENSITY * (whole_volume - volume)
    spray = bank.spray
    return core.BankLayout(
        circuit=circuit,
        upstream=places[names[place - 1]] if place else -1,
        counter=bank.flow == "counter",
        solve_inlet=bank.solve_inlet,
        feeds_blowers=bank.name == plant.steam.blowing_steam_after,
        tubes=tubes,
        metal_mass=metal_mass,
        volume=volume,
        inlet_position=positions[0],
        outlet_position=positions[1],
        inleakage=bank.air_inleakage,
        radiation_share=bank.furnace_radiation_share,
        spray_holds=spray.holds if spray and spray.holds else math.nan,
        spray_capacity=spray.capacity if spray and spray.capacity else math.inf,
        inlet=slot(bank.inlet_temperature),
        outlet=slot(bank.outlet_temperature),
        gas_in=slot(bank.gas_in_temperature),
        spray_flow=slot(spray.flow if spray else None),
        spray_temperature=slot(spray.water_temperature if spray else None),
    )


def _heater(plant: Plant, heater: AirHeater, slot: _Slots) -> core.HeaterLayout:
    primary, oxygen_in = heater.primary_air, heater.oxygen_in or plant.boiler.oxygen
    return core.HeaterLayout(
        gas_share=heater.gas_share,
        matrix_mass=heater.matrix_mass or 0.0,
        assumed_leakage=heater.assumed_leakage_pct,
        wet_in=_is_wet(plant, oxygen_in),
        wet_out=_is_wet(plant, heater.oxygen_out),
        gas_in=slot(heater.gas_in_temperature),
        gas_out=slot(heater.gas_out_temperature),
        oxygen_in=slot(oxygen_in),
        oxygen_out=slot(heater.oxygen_out),
        pressure_drop=slot(heater.pressure_drop),
        secondary_in=slot(heater.secondary_air.inlet_temperature),
        secondary_out=slot(heater.secondary_air.outlet_temperature),
        secondary_flow=slot(heater.secondary_air.flow),
        primary_in=slot(primary.inlet_temperature if primary else None),
        primary_out=slot(primary.outlet_temperature if primary else None),
        primary_flow=slot(primary.flow if primary else None),
    )
