"""Expected values are from the `ht` library, closed forms, and the papers' check values."""

import math

import ht
import pytest

from sootwise_core import air_heater, furnace
from sootwise_core import heat_transfer as kernel


@pytest.mark.parametrize("counter", [True, False])
def test_mean_difference_is_that_of_ht(counter):
    expected = ht.LMTD(700, 520, 340, 410, counterflow=counter)
    assert kernel.mean_difference(counter, 700, 520, 340, 410) == pytest.approx(expected)


def test_mean_difference_has_no_step_or_pole():
    assert kernel.log_mean(100, 100) == 100
    assert kernel.log_mean(170.001, 100) == pytest.approx(kernel.log_mean(169.999, 100), rel=1e-4)


@pytest.mark.parametrize("ends", [(-5, 40), (40, 0), (-5, -40), (math.nan, 40)])
def test_a_temperature_cross_has_no_mean_difference(ends):
    assert math.isnan(kernel.log_mean(*ends))


@pytest.mark.parametrize("counter", [True, False])
@pytest.mark.parametrize("capacities", [(300, 900), (900, 300), (500, 500)])
def test_effectiveness_is_that_of_ht(counter, capacities):
    least, most = sorted(capacities)
    expected = ht.effectiveness_from_NTU(600 / least, least / most, "counterflow" if counter else "parallel")
    assert kernel.effectiveness(counter, 600, *capacities) == pytest.approx(expected * least)


@pytest.mark.parametrize("reynolds", [3000, 8000, 30000])
@pytest.mark.parametrize("rows", [6, 30])
def test_bank_correlations_are_near_zukauskas(reynolds, rows):
    # `ht` takes equal pitches as in line, and pitches 5 % apart as staggered.
    in_line = ht.Nu_Zukauskas_Bejan(reynolds, 0.7, rows, 0.1, 0.1)
    staggered = ht.Nu_Zukauskas_Bejan(reynolds, 0.7, rows, 0.075, 0.1)
    assert kernel.in_line_nusselt(reynolds, 0.7, 2, 2, rows) == pytest.approx(in_line, rel=0.15)
    assert kernel.staggered_nusselt(reynolds, 0.7, 2, 1.5, rows) == pytest.approx(staggered, rel=0.1)


def test_close_rows_shade_each_other():
    assert kernel.in_line_nusselt(8000, 0.7, 3, 1.2, 20) < 0.8 * kernel.in_line_nusselt(8000, 0.7, 3, 2, 20)


def test_inside_correlation_is_dittus_boelter():
    assert kernel.inside_nusselt(4e5, 1.2) == pytest.approx(ht.turbulent_Dittus_Boelter(4e5, 1.2))


def test_radiation_coefficient_gives_the_fourth_power_law():
    flux = 0.9 * 0.3 * 5.67e-8 * (1273.15**4 - 773.15**4)
    assert kernel.radiation_coefficient(0.3, 1000, 500) * 500 == pytest.approx(flux, rel=1e-3)


def test_flame_temperature_uses_the_corrected_exponent():
    assert furnace.flame_temperature(2200 - 273.15, 1450 - 273.15, 0.44) + 273.15 == pytest.approx(
        1571.5, abs=0.1
    )


@pytest.mark.parametrize(("effectiveness", "emissivity"), [(0.45, 0.6), (0.25, 0.85), (0.6, 0.3)])
def test_the_wall_is_found_again_from_the_exit_temperature_of_equation_6(effectiveness, emissivity):
    adiabatic, parameter, capacity, area = 2200.0, 0.44, 450.0, 1900.0
    of_furnace = emissivity / (emissivity + (1 - emissivity) * effectiveness)  # Eq. 9
    radiating = 5.67e-11 * of_furnace * effectiveness * area
    leaving = adiabatic / (parameter * (radiating * adiabatic**3 / capacity) ** 0.6 + 1)
    flame = furnace.flame_temperature(adiabatic - 273.15, leaving - 273.15, parameter)
    inverse = furnace.inverse_effectiveness(capacity * (adiabatic - leaving), flame, emissivity, area)
    assert 1 / inverse == pytest.approx(effectiveness)


def test_higher_burners_raise_the_flame():
    assert furnace.flame_parameter(11.4, 38, 0) == pytest.approx(0.44)
    assert furnace.flame_parameter(15.2, 38, 0.05) == pytest.approx(0.365)


def test_emissivities_have_their_limits():
    assert furnace.attenuated_emissivity(0.2, 10, 0) == pytest.approx(1 - math.exp(-2))
    assert furnace.attenuated_emissivity(10, 10, 5) == pytest.approx(1 / 17)


@pytest.mark.parametrize(("before", "after", "leakage"), [(3, 4, 5.294), (3.5, 5, 8.4375)])
def test_leakage_has_its_check_values(before, after, leakage):
    assert air_heater.leakage(before, after) == pytest.approx(leakage, abs=5e-4)
    assert air_heater.oxygen_after(before, leakage) == pytest.approx(after, abs=1e-4)
