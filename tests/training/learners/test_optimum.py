"""The equations are those of Zhou, as printed. Expected values were worked out apart from this code."""

import math

import numpy as np
import pytest
from pytest import approx

from sootwise.errors import InputError
from sootwise.models.curves import Curve
from sootwise_training.learners.genetic import evolve
from sootwise_training.learners.optimum import find_optimum

AIR, EXHAUST_C, STEAM_T_H = (1.1, 1.7), (110.0, 170.0), (900.0, 1704.0)


def combustion_losses(air):  # Eq. 2
    return 4.283 * air + 53.19 / (air + 1.009) + 0.0002106 / (air + 0.14) - 53.19 / (air - 3.775) - 41.16


def casing_loss(steam_t_h):  # Eq. 3
    return 5.82 * steam_t_h**-0.38


def stack_term(air):  # the part of Eq. 6 that is q2
    return (1.368 - 0.002916 / (air + 0.14)) * 0.4866 * (6.321 * air + 0.7388)


def efficiency(air):  # Eq. 6
    unburnt = 45.99 * (15.46 * air**2 - 42.76 * air + 33.6) / (-16.71 * air**2 + 46.23 * air + 63.68)
    return 98.69 - unburnt - stack_term(air) - 0.07486 * air


def stack_loss(exhaust_c):  # Eq. 12, in percent, at an excess air of 1.1143
    return 100 * (0.1238 * (exhaust_c - 100) / 100 + 11.0153) * (exhaust_c - 20) / 24042


def all_losses(point):
    """Eq. 6, with its stack loss moved to the exhaust temperature and its casing loss to the steam flow."""
    air, exhaust_c, steam_t_h = point
    stack = stack_term(air) * (stack_loss(exhaust_c) / stack_term(1.1143) - 1)
    return 100 - efficiency(air) + stack + casing_loss(steam_t_h) - casing_loss(1074)


@pytest.mark.parametrize("seed", range(3))
def test_equation_2_is_least_at_1_1144_and_not_at_the_printed_1_1526(seed):
    found = find_optimum(lambda point: combustion_losses(*point), [AIR], seed=seed)
    assert (found.point[0], found.loss) == (approx(1.1144, abs=1e-4), approx(8.654, abs=5e-4))
    assert found.at_bound == (False,)


def test_equation_6_peaks_at_90_93_percent():
    found = find_optimum(lambda point: -efficiency(*point), [AIR])
    assert (found.point[0], -found.loss) == (approx(1.1143, abs=1e-4), approx(90.93, abs=5e-3))


@pytest.mark.parametrize(
    ("sign", "at_the_optimum"), [(-1, approx(131, abs=0.5)), (1, approx(90.9, abs=0.05))]
)
def test_equation_7_gives_131_percent_unless_its_sign_is_mended(sign, at_the_optimum):
    air = find_optimum(lambda point: -efficiency(*point), [AIR]).point[0]
    rest = 140.7 - 53.19 / (air + 1.009) - 0.0002106 / (air + 0.14) - 4.283 * air
    assert rest + sign * 53.19 / (air - 3.775) == at_the_optimum


def test_the_casing_and_stack_losses_are_least_at_their_bounds():
    assert find_optimum(lambda point: casing_loss(*point), [(900, 1074)]).loss == approx(0.410, abs=5e-4)
    assert find_optimum(lambda point: stack_loss(*point), [(110.042, 170)]).loss == approx(4.130, abs=5e-4)


def test_the_printed_equations_give_92_0_percent_and_not_the_headline():
    papers_point = (1.105, 110.042, 1066.329)
    assert 100 - all_losses(papers_point) == approx(92.0, abs=0.05)
    found = find_optimum(all_losses, [AIR, EXHAUST_C, STEAM_T_H])
    assert found.point[1:] == approx([110, 1704]) and found.at_bound[1:] == (True, True)
    assert 100 - all_losses(papers_point) < 100 - found.loss < 92.1


def test_dispatch_and_the_acid_dew_point_hold_the_advice():
    water, trioxide = math.log(0.1 * 760), math.log(10e-6 * 760)  # mmHg, for Verhoff and Banchero
    dew_point_c = 1000 / (2.276 - 0.0294 * water - 0.0858 * trioxide + 0.0062 * water * trioxide) - 273.15
    found = find_optimum(
        all_losses, [AIR, EXHAUST_C, (1074, 1074)], constraints=[lambda p: p[1] - dew_point_c]
    )
    assert found.point[1:] == approx([137.3, 1074], abs=0.05)
    assert found.point[1] == approx(dew_point_c, abs=1e-5)


def test_the_bottom_of_the_deepest_of_many_basins_is_found():
    def rastrigin(point):
        return float(np.sum(point**2 + 10 - 10 * np.cos(2 * np.pi * point)))

    assert find_optimum(rastrigin, [(-3.3, 5.12)] * 2).point == approx([0, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("slope", "blow_bounds_s", "expected_s"),
    [(12.129, (2160, 4320), (17324, 4276)), (11.130, (2940, 5880), (16966, 4634))],
)
def test_the_blowing_cycle_of_xu_et_al_is_reproduced(slope, blow_bounds_s, expected_s):
    """Their Eq. 16, 17 and 19, with a steam loss of 10 MW."""
    loss = Curve(form="saturating", a=57668.69, d=1.325e-4)

    def blow_s(point):
        return loss.at(point)[0] / slope

    def lost_profit(point):
        times = np.linspace(0, blow_s(point), 20)
        saved = loss.at(point[0] + times) - (loss.at(point)[0] - slope * times) - 10_000
        return -saved.mean() * times[-1] / (point[0] + times[-1])

    limits = [
        lambda point: point[0] + blow_s(point) - 21600,
        lambda point: blow_s(point) - blow_bounds_s[0],
        lambda point: blow_bounds_s[1] - blow_s(point),
    ]
    point = find_optimum(lost_profit, [(3600, 40_000)], constraints=limits).point
    assert (point[0], blow_s(point)) == approx(expected_s, abs=1)


def test_an_impossible_region_is_avoided_and_no_answer_is_made_up():
    found = find_optimum(lambda point: point[0] if point[0] > 1 else math.nan, [(0, 3)])
    assert 1 < found.point[0] < 1.02
    with pytest.raises(InputError, match="no setting"):
        find_optimum(lambda point: math.nan, [(0, 3)])
    with pytest.raises(InputError, match="no setting"):
        find_optimum(lambda point: point[0], [(0, 3)], constraints=[lambda point: point[0] - 4])


def test_evolution_beats_as_many_random_draws_and_follows_its_seed():
    def run(seed):
        return evolve(
            lambda genes: (genes**2).sum(axis=1),
            -np.ones(20),
            np.ones(20),
            population=40,
            generations=50,
            seed=seed,
        )

    drawn = (np.random.default_rng(0).uniform(-1, 1, (2040, 20)) ** 2).sum(axis=1).min()
    assert (run(0) ** 2).sum() < drawn / 10
    assert run(0).tolist() == run(0).tolist() != run(1).tolist()
