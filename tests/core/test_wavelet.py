"""The causal denoiser against the same arithmetic done by PyWavelets on the whole window."""

import json
import math

import numpy as np
import pytest
import pywt

from sootwise_core.wavelet import CausalDenoiser
from support.visushrink import newest_by_pywavelets

ORTHOGONAL = [name for name in pywt.wavelist(kind="discrete") if pywt.Wavelet(name).orthogonal]

pytestmark = pytest.mark.filterwarnings("ignore:Level value of")


def denoiser(name="sym5", levels=4, window=256):
    return CausalDenoiser(*pywt.Wavelet(name).filter_bank, levels, window)


def sawtooth(count, seed=0):
    """Cleanliness that decays and is restored by blows, with noise and a few spikes."""
    random = np.random.default_rng(seed)
    clean = 1.0 - 0.002 * (np.arange(count) % 150)
    return clean + random.normal(0, 0.01, count) + 0.2 * (random.random(count) < 0.02)


def assert_follows_reference(signal, name="sym5", levels=4, window=256, every=1):
    kernel, wavelet = denoiser(name, levels, window), pywt.Wavelet(name)
    for count, value in enumerate(signal, 1):
        result = kernel.push(value)
        if count % every:
            continue
        depth = levels if count >= window else min(levels, pywt.dwt_max_level(count, wavelet))
        expected, noise = value, math.nan
        if depth:
            expected, noise = newest_by_pywavelets(signal[max(count - window, 0) : count], wavelet, depth)
        assert abs(result - expected) < 1e-10, count
        assert kernel.noise == pytest.approx(noise, abs=1e-12, nan_ok=True), count


def test_every_step_equals_pywavelets_while_filling_and_after():
    assert_follows_reference(sawtooth(800))


@pytest.mark.parametrize("name", ORTHOGONAL)
def test_any_orthogonal_filter_bank_equals_pywavelets(name):
    assert_follows_reference(sawtooth(300), name, every=13)


@pytest.mark.parametrize("name", ["haar", "db2", "sym5", "coif5"])
@pytest.mark.parametrize(("levels", "window"), [(1, 2), (1, 3), (2, 5), (4, 16), (3, 37), (6, 101), (7, 130)])
def test_odd_windows_and_windows_shorter_than_the_filter_equal_pywavelets(name, levels, window):
    assert_follows_reference(sawtooth(window + 20), name, levels, window)


@pytest.mark.parametrize("name", ["haar", "sym5"])
def test_a_coarsely_rounded_signal_with_tied_details_equals_pywavelets(name):
    assert_follows_reference(sawtooth(350).round(2), name)
    assert_follows_reference(sawtooth(350).round(1), name)


@pytest.mark.parametrize("name", ["haar", "sym5"])
@pytest.mark.parametrize("level", [0.0, 0.83, -1.0])
def test_a_frozen_sensor_comes_back_unchanged(name, level):
    kernel = denoiser(name)
    assert [kernel.push(level) for _ in range(300)] == pytest.approx([level] * 300, abs=1e-10)
    assert kernel.noise < 1e-10
    assert_follows_reference(np.full(300, level), name, every=7)


def test_values_pass_unchanged_until_one_level_fits():
    kernel, signal = denoiser(), sawtooth(18)
    assert [kernel.push(value) for value in signal[:17]] == list(signal[:17])
    assert math.isnan(kernel.noise)
    assert kernel.push(signal[17]) != signal[17]
    assert kernel.noise > 0


def test_white_noise_is_measured_and_reduced():
    kernel, results, noises = denoiser(), [], []
    for value in np.random.default_rng(1).normal(0.8, 0.02, 5000):
        results.append(kernel.push(value))
        noises.append(kernel.noise)
    assert np.mean(noises[256:]) == pytest.approx(0.02, rel=0.08)
    assert np.std(results[256:]) < 0.5 * 0.02


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, 1e308])
def test_a_value_that_is_not_finite_gives_nan_and_leaves_no_trace(bad):
    disturbed, undisturbed = denoiser(), denoiser()
    for value in sawtooth(300):
        assert math.isnan(disturbed.push(bad))
        assert disturbed.push(value) == undisturbed.push(value)
    assert disturbed.history() == undisturbed.history()


@pytest.mark.parametrize("stop", [0, 5, 100, 256, 401])
def test_a_restart_from_stored_history_continues_bit_for_bit(stop):
    signal, running, restarted = sawtooth(500), denoiser(), denoiser()
    for value in signal[:stop]:
        running.push(value)
    assert running.history() == list(signal[:stop][-256:])
    for value in sawtooth(300, seed=9):
        restarted.push(value)
    restarted.restore(json.loads(json.dumps(running.history())))
    np.testing.assert_equal(restarted.noise, running.noise)
    assert [restarted.push(v) for v in signal[stop:]] == [running.push(v) for v in signal[stop:]]


def test_restoring_into_a_shorter_window_keeps_the_newest():
    kernel, signal = denoiser(window=64), sawtooth(256)
    kernel.restore(signal)
    assert kernel.history() == list(signal[-64:])


def test_a_damaged_history_is_refused_and_the_state_kept():
    kernel = denoiser()
    kernel.push(0.9)
    with pytest.raises(ValueError, match="finite"):
        kernel.restore([0.8, math.nan])
    assert kernel.history() == [0.9]


def test_an_empty_history_forgets_everything():
    used, fresh = denoiser(), denoiser()
    used.restore(sawtooth(256, seed=3))
    used.restore([])
    assert used.history() == []
    assert math.isnan(used.noise)
    assert [used.push(v) for v in sawtooth(100)] == [fresh.push(v) for v in sawtooth(100)]


@pytest.mark.parametrize(
    ("bank", "levels", "window", "message"),
    [
        (pywt.Wavelet("bior2.2").filter_bank, 4, 256, "orthogonal"),
        (pywt.Wavelet("bior4.4").filter_bank, 4, 256, "orthogonal"),
        ([[math.nan] * 2] * 4, 4, 256, "orthogonal"),
        ([[]] * 4, 4, 256, "even number"),
        ([[1.0]] * 4, 4, 256, "even number"),
        ([[0.5] * 4, [0.5] * 4, [0.5] * 4, [0.5] * 2], 4, 256, "even number"),
        (pywt.Wavelet("sym5").filter_bank, 0, 256, "levels must"),
        (pywt.Wavelet("sym5").filter_bank, 17, 1 << 20, "levels must"),
        (pywt.Wavelet("sym5").filter_bank, 4, 15, "window"),
        (pywt.Wavelet("sym5").filter_bank, 4, 1 << 40, "window"),
    ],
)
def test_unusable_settings_are_refused(bank, levels, window, message):
    with pytest.raises(ValueError, match=message):
        CausalDenoiser(*bank, levels, window)
