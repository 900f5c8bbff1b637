import mne
import numpy as np
import pytest
from known import noise_raw, relative

from wavesim import InputError, analyze
from wavesim.bands import BANDS
from wavesim.signals.filters import band_filter

TIMES = np.arange(2500) / 250


@pytest.mark.parametrize("band", BANDS)
def test_a_cosine_in_the_band_becomes_its_exponential_and_others_vanish(band):
    analytic, (low, high) = band_filter(BANDS[band], 250, 2500), BANDS[band]
    inner = slice(analytic.edge, -analytic.edge)
    for frequency in np.linspace(low, high, 5):
        wave = np.exp(1j * (2 * np.pi * frequency * TIMES + 0.4))
        assert relative(analytic(100 + wave.real[None])[0], wave[inner]) < 0.02
    for frequency in (high + 4, 50):
        assert np.abs(analytic(np.cos(2 * np.pi * frequency * TIMES)[None])).max() < 0.01


def test_morlet_agrees_with_mne():
    data = np.random.default_rng(0).standard_normal((2, 2500))
    analytic = band_filter(BANDS["alpha"], 250, 2500, morlet_cycles=5)
    theirs = mne.time_frequency.tfr_array_morlet(data[None], 250, [10.5], 5, zero_mean=True)
    theirs, ours = theirs[0, :, 0, analytic.edge : -analytic.edge], analytic(data)
    assert relative(ours / np.abs(ours).mean(), theirs / np.abs(theirs).mean()) < 1e-4
    assert np.abs(analytic(np.cos(21 * np.pi * TIMES)[None])) == pytest.approx(1, abs=1e-3)


def test_a_short_signal_is_told_what_would_be_enough():
    with pytest.raises(InputError, match=r"3\.7 s would be enough"):
        analyze(noise_raw(2), "delta")
    assert len(analyze(noise_raw(3.7), "delta").frames) == 49


def test_a_band_beyond_nyquist():
    with pytest.raises(InputError, match="Nyquist"):
        analyze(noise_raw(5), [40, 60])
