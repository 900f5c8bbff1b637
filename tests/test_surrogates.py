import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nulls import coloured
from scipy import signal, stats

from wavesim.signals.surrogates import generator, p_value, random_phases, sign_flips


def test_random_phases_keep_spectra_and_lags_and_lose_bursts():
    rng = np.random.default_rng(1)
    source = coloured(rng, (20_003,), 100, lambda f: 1 / (1 + ((f - 10) / 3) ** 2))
    source *= np.arange(len(source)) % 400 < 100
    volts = np.array([source[3:], source[:-3] + 0.1 * rng.normal(size=20_000)])
    surrogate = random_phases(volts, generator())
    frequencies, before = signal.csd(*volts, fs=100, nperseg=50)
    _, after = signal.csd(*surrogate, fs=100, nperseg=50)
    near = abs(frequencies - 10) < 5
    assert after[near] == pytest.approx(before[near], rel=0.15)
    assert np.angle(after[frequencies == 10]) == pytest.approx(-2 * np.pi * 10 * 0.03, abs=0.05)
    assert stats.kurtosis(volts[0]) > 5 and abs(stats.kurtosis(surrogate[0])) < 0.3


@given(st.floats(8, 13), st.floats(0, 6), st.integers(0, 100))
def test_a_sine_stays_a_sine_whatever_its_length(frequency, phase, seed):
    volts = np.sin(2 * np.pi * frequency * np.arange(1000) / 250 + phase)[None]
    envelope = np.abs(signal.hilbert(random_phases(volts, generator(seed))[0]))
    assert envelope[100:-100] == pytest.approx(1, abs=0.15)


def test_the_first_row_is_the_data_and_counts_towards_p():
    signs = sign_flips(3, 7999, generator())
    assert p_value(signs @ np.array([1.0, 2.0, 4.0])) == pytest.approx(1 / 8, abs=0.01)
    assert (sign_flips(9, 5, generator()) == sign_flips(9, 5, generator())).all()
