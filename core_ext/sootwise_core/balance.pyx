"""The heat balance of one sample: the firing rate from the steam side, then a march up the gas path."""

from enum import IntEnum

import numpy as np

from libc.math cimport NAN, exp, fabs, fmax, isnan, pow

from sootwise_core.air_heater cimport (
    heat_across, leakage, matrix_temperature, oxygen_after, pressure_drop_trend, with_leak
)
from sootwise_core.circuit cimport (
    End, Passage, boiling_duty, mean_state, measure_circuit, mixed_inlet, wall_inlet
)
from sootwise_core.combustion cimport (
    Losses, add_exhaust, as_reported, burn, efficiency, excess_air, gas_at, oxygen_at, unburnt_carbon_loss,
    unburnt_gas_loss
)
from sootwise_core.doubt cimport (
    FEEDERS_DISAGREE, IMPOSSIBLE_STATE, NO_HEAT, NO_SOLUTION, OFF_LINE, SETTLING, STOOD_IN, TEMPERATURE_CROSS,
    WATER_SIDE_DISAGREES, add_doubt, doubt_of, is_bad
)
from sootwise_core.firing cimport heat_per_coal, leaked_heat, light_fire, set_casing_loss, wall_duty
from sootwise_core.flue_gas cimport Gas, acid_dew_point, gas_enthalpy, gas_temperature
from sootwise_core.furnace cimport exit_radiation, wall_effectiveness
from sootwise_core.heat_transfer cimport (
    clean_bank_conductance, conductance_trend, mean_difference, stored_in_metal
)
from sootwise_core.layout cimport BankLayout, BoilerLayout, HeaterLayout, read_layout, trend_at
from sootwise_core.readings cimport Value, either, held, rate, read, read_or, running_mean, use, value_of
from sootwise_core.roots cimport bracketed_root
from sootwise_core.steam cimport temperature_at

from sootwise_core.sampling import longest_wait

Column = IntEnum(
    "Column",
    "DUTY GAS_IN GAS_OUT GAS_FLOW COLD_IN COLD_OUT COLD_FLOW STORED CONDUCTANCE CLEAN DIRECT LEAKAGE "
    "NO_LEAK_GAS_OUT GAS_SIDE_EFFICIENCY PRESSURE_DROP_RATIO DEW_POINT_MARGIN WATER_SIDE_DUTY",
    start=0,
)
Figure = IntEnum(
    "Figure",
    "LOAD EFFICIENCY STACK_LOSS UNBURNT_GAS_LOSS UNBURNT_CARBON_LOSS CASING_LOSS ASH_HEAT_LOSS FUEL "
    "COAL_FLOW GAS_FLOW CLOSURE OXYGEN STEAM_HEAT EXIT_RADIATION HEATING_VALUE",
    start=0,
)
assert len(Column) * sizeof(double) == sizeof(Measured) and len(Figure) * sizeof(double) == sizeof(Whole)

cdef double SETTLING_TIME = 600.0  # after a start or a trip, before the metal's stored heat can be followed

include "balance_firing.pxi"
include "balance_banks.pxi"
include "balance_furnace.pxi"
include "balance_heaters.pxi"


cdef class Balance:
    """Write `signals` and `substituted`, call `run`, and read `surfaces`, `whole` and `doubts`.

    `doubts` has one entry for each surface and a last one for the boiler. `memory` is all the state there is.
    """

    def __init__(self, layout):
        read_layout(layout, &self.plan)
        cdef double[::1] signals, whole, memory
        cdef double[:, ::1] surfaces
        cdef unsigned char[::1] substituted
        cdef int[::1] doubts
        signals = self.signals = np.full(layout.slot_count, np.nan)
        substituted = self.substituted = np.zeros(layout.slot_count, np.uint8)
        surfaces = self.surfaces = np.full((self.plan.surface_count, len(Column)), np.nan)
        whole = self.whole = np.full(len(Figure), np.nan)
        doubts = self.doubts = np.zeros(self.plan.surface_count + 1, np.intc)
        memory = self.memory = np.full(sizeof(Memory) // sizeof(double), np.nan)
        cdef double period = self.plan.boiler.sample_period
        self.readings = Readings(&signals[0], &substituted[0], NAN, period, longest_wait(period), True)
        self.measured = <Measured*> &surfaces[0, 0]
        self.totals = <Whole*> &whole[0]
        self.doubt = &doubts[0]
        self.past = <Memory*> &memory[0]

    def run(self, double time, double blowing_steam=0.0):
        """`blowing_steam` is the flow that the blowers take."""
        with nogil:
            self.step(time, blowing_steam)

    cdef void step(self, double time, double blowing_steam) noexcept nogil:
        cdef int index, count = self.plan.surface_count
        for index in range(count * <int> (sizeof(Measured) // sizeof(double))):
            (<double*> self.measured)[index] = NAN
        for index in range(<int> (sizeof(Whole) // sizeof(double))):
            (<double*> self.totals)[index] = NAN
        for index in range(count + 1):
            self.doubt[index] = 0
        self.readings.time = time
        cdef const BoilerLayout* boiler = &self.plan.boiler
        cdef bint off_line = read_or(&self.readings, boiler.load, NAN) < boiler.minimum_load
        self.readings.learning = not (off_line or time < self.past.settled.value)
        measure_circuit(&self.plan, &self.readings, blowing_steam, &self.past.circuit, &self.circuit)

        cdef Doubt shared = measure_load(self)
        cdef Value gas_out = gas_after_banks(self)
        if not is_bad(shared):
            add_doubt(&shared, measure_firing(self, gas_out))
        for index in range(count + 1):
            add_doubt(&self.doubt[index], shared)
        if is_bad(shared):
            return
        measure_heaters(self)
        measure_banks_and_furnace(self, gas_out)
