"""Radiation in the furnace: Eq. 3 to 11 of Xu et al., after Gurvich.

ψ is the wall's thermal effectiveness, the share of the radiation reaching it that it keeps. Slag lowers it.
"""

from libc.math cimport M_PI, NAN, expm1, pow, sqrt

from sootwise_core.flue_gas cimport absorption, gas_enthalpy
from sootwise_core.roots cimport bracketed_root

cdef double STEFAN_BOLTZMANN = 5.670e-11  # kW/(m² K⁴)
cdef double KELVIN = 273.15
cdef double COKE_ABSORPTION = 0.75  # 1/(m MPa), between the 0.5 of bituminous coal and the 1.0 of anthracite


cpdef double flame_parameter(double burner_height, double furnace_height, double shift) noexcept nogil:
    """M, Eq. 7, from the mean height of the firing."""
    return 0.59 - 0.5 * (burner_height / furnace_height + shift)


cpdef double flame_temperature(double adiabatic, double exit_temperature, double parameter) noexcept nogil:
    """T_fl, Eq. 5, with the exponent 2/3 for the printed 3: only then do Eq. 3, 4 and 6 agree."""
    cdef double hot = adiabatic + KELVIN, leaving = exit_temperature + KELVIN
    cdef double shape = pow(parameter / (hot / leaving - 1.0), 2.0 / 3.0)
    return sqrt(sqrt(parameter * leaving * hot**3 * shape)) - KELVIN


cpdef double attenuated_emissivity(double coefficient, double beam_length, double radius) noexcept nogil:
    """ε_fl, Eq. 8: the flame's emissivity, less what it absorbs on the way to the wall."""
    cdef double plain = -expm1(-coefficient * beam_length)
    return plain / (0.32 * coefficient * radius * plain + 1.0)


cpdef double inverse_effectiveness(
    double radiated, double flame, double emissivity, double area
) noexcept nogil:
    """1/ψ, from Eq. 4 and 9: `radiated` = σ ε_f ψ A T_fl⁴, with ε_f = ε_fl / (ε_fl + (1 - ε_fl) ψ)."""
    return black_body(flame) * area / radiated + 1.0 - 1.0 / emissivity


cdef double flame_emissivity(
    const Chamber* chamber, const Fire* fire, double exit_temperature
) noexcept nogil:
    cdef double section = chamber.width * chamber.depth
    cdef double beam_length = 3.6 * section * chamber.height / (chamber.wall_area + chamber.exit_area)
    cdef double coefficient = absorption(&fire.gas, exit_temperature, fire.barometer, beam_length)
    coefficient += COKE_ABSORPTION * fire.barometer
    return attenuated_emissivity(coefficient, beam_length, sqrt(section / M_PI))


cdef inline double black_body(double temperature) noexcept nogil:
    return STEFAN_BOLTZMANN * (temperature + KELVIN) ** 4


cdef double radiated_heat(const Fire* fire, double exit_temperature) noexcept nogil:
    """Eq. 3: what the gas gives to the walls and through the exit window together."""
    return fire.retention * (fire.heat - gas_enthalpy(&fire.gas, exit_temperature))


cdef double inverse_at(const Chamber* chamber, const Fire* fire, double exit_temperature) noexcept nogil:
    """1/ψ rises steadily with the exit temperature."""
    return inverse_effectiveness(
        radiated_heat(fire, exit_temperature),
        flame_temperature(fire.adiabatic, exit_temperature, fire.flame_parameter),
        flame_emissivity(chamber, fire, exit_temperature),
        chamber.wall_area + chamber.exit_area,
    )


cdef double wall_effectiveness(
    const Chamber* chamber, const Fire* fire, double exit_temperature
) noexcept nogil:
    """The ψ at which the gas leaves at this temperature. NaN where no wall could cool it so."""
    cdef double inverse = inverse_at(chamber, fire, exit_temperature)
    return 1.0 / inverse if inverse > 0.0 else NAN


cdef double exit_radiation(const Chamber* chamber, const Fire* fire, double exit_temperature) noexcept nogil:
    """What the flame sends through the exit window. A bank's share of it holds the constants of Eq. 11.

    Eq. 11 scales this with the wall's ψ. Blowing the walls does not clean the platen, though, and with that
    factor each wall blow looks like fresh fouling of the platen. So ψ has no part here.
    """
    cdef double emissivity = flame_emissivity(chamber, fire, exit_temperature)
    return emissivity * black_body(exit_temperature) * chamber.exit_area


cdef struct Search:
    const Chamber* chamber
    const Fire* fire
    double inverse


cdef double residual(double exit_temperature, void* problem) noexcept nogil:
    cdef Search* search = <Search*> problem
    return inverse_at(search.chamber, search.fire, exit_temperature) - search.inverse


cdef double exit_temperature_at(
    const Chamber* chamber, const Fire* fire, double effectiveness, double guess
) noexcept nogil:
    """The exit temperature of Eq. 6 for a wall of this ψ. NaN where the solver finds none."""
    cdef Search search = Search(chamber, fire, 1.0 / effectiveness)
    return bracketed_root(residual, &search, 300.0, fire.adiabatic - 1.0, guess, 0.006 * search.inverse, 1e-3)
