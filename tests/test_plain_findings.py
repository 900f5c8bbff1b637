"""What the flow says of noise, of standing waves and at other rates, and the truth beside it."""

import re

import mne
import numpy as np
import pytest
from calibration_flow import CAP, W, sources_then_sinks, with_noise
from known import scalp_signal
from nulls import null_data

import wavesim


def test_noise_is_called_noise_and_has_no_findings():
    result = wavesim.analyze(null_data("1/f dipoles", 0, None, 22, **CAP), "alpha", "phase")
    assert result.regime.name == "noise"
    assert (result.motion.speed_m_s, result.motion_class) == (None, "UN")
    assert result.property2.verdict == "undetermined"
    # This seed lies on the cluster test's threshold, and nothing else may grant the property.
    by_clusters = result.property1.clusters.above_chance
    allowed = {"approximate"} if by_clusters else {"fails", "undetermined"}
    assert result.property1.verdict in allowed
    transitions = result.transitions.query("expected > 20")
    assert transitions["p_value"].min() > 0.05
    assert transitions["ratio"].median() == pytest.approx(1, abs=0.15)


@pytest.mark.slow
def test_rings_have_fewer_spirals_than_their_surrogates():
    result = wavesim.analyze(sources_then_sinks(0), "alpha", "phase")
    spirals = result.chance.set_index(["kind", "measure"]).loc["spiral_out", "births_per_s"]
    assert spirals["observed"] < spirals["chance"] / 2
    assert spirals["p_value"] < 0.05


@pytest.mark.parametrize("noise", [0, 0.3])
def test_a_standing_wave_has_no_speed(noise):
    result = wavesim.analyze(with_noise(lambda x, y, t: x * np.cos(W * t), 4, 0, noise), "alpha")
    assert (result.regime.name, result.motion.speed_m_s) == ("standing", None)
    assert "m/s" not in "".join(result.headlines().values())


@pytest.mark.parametrize("rate", [128, 1000])
def test_the_speed_of_the_potential_is_the_same_at_any_rate(rate):
    raw = scalp_signal(lambda x, y, t: np.cos(2 * np.hypot(x, y) - 4 * W * t), 0.5, rate)
    result = wavesim.analyze(raw)
    assert result.frames["speed_m_s"].median() == pytest.approx(4 * W * 0.095 / 2, rel=0.1)
    assert result.motion.speed_m_s == pytest.approx(4 * W * 0.095 / 2, rel=0.1)


def test_a_little_noise_does_not_change_the_speed_of_an_uneven_wave():
    def uneven(x, y, t):
        first = np.exp(-(x**2) - (y + 0.5) ** 2)
        second = np.exp(-(x**2) - (y - 0.5) ** 2)
        return (first - 0.3) * np.cos(W * t) + 0.4 * (second - 0.3) * np.sin(W * t)

    pure, noisy = (wavesim.analyze(with_noise(uneven, 4, 0, share), "alpha") for share in (0, 0.03))
    assert noisy.motion.speed_m_s == pytest.approx(pure.motion.speed_m_s, rel=0.12)


def test_patterns_on_the_line_where_a_source_changes_sign_get_a_warning():
    nodal = with_noise(lambda x, y, t: y * np.cos(W * t), 4, 0, 0.2)
    even = with_noise(lambda x, y, t: np.cos(np.hypot(x, y) - W * t), 4, 0, 0.2)
    for raw, warned in ((nodal, True), (even, False)):
        notes = wavesim.analyze(raw, "alpha", "phase").notes
        assert any("amplitude is near zero" in note for note in notes) == warned


def test_overlapping_trials_do_not_count_towards_a_contrast_of_slips():
    raw = null_data("two rhythms", 0, None, 10, **CAP)
    epochs = mne.make_fixed_length_epochs(raw, 5, overlap=4.5, preload=True, verbose=False)
    intervals = {"early": [1, 2.5], "late": [2.5, 4]}
    result = wavesim.analyze(epochs, [7, 12], method="phase_slips", intervals_s=intervals)
    assert len(epochs) > 10
    assert set(result.contrasts["trials"]) == {2}
    assert result.contrasts["p_value"].isna().all()


def test_the_truth_stands_beside_each_finding_for_its_band_and_conditions(cli, tmp_path):
    (tmp_path / "two.yaml").write_text(
        """
electrodes: {montage: biosemi32, reference: none}
time: {duration_s: 2, sampling_hz: 100}
generators:
  - {kind: scalp_pattern, pattern: plane, wavelength_mm: 400, direction_deg: 180}
  - {kind: scalp_pattern, pattern: plane, frequency_hz: 20}
conditions:
  <left>: {}
  silent: {generators.0.frequency_hz: 30}
analysis:
  - {method: lag}
  - {method: lag, events: [<left>]}
"""
    )
    both, one = cli("run", "two.yaml", "-o", "out").stdout.split("Lag, alpha")[1:]
    assert "Truth: In silent: no source is active in this band." in both
    found, true = re.findall(r"left \((1\d\d)°.* at ([\d.]+) m/s", one)
    assert np.array(found, float) == pytest.approx(np.array(true, float), rel=0.05)
    assert "Truth: a wave travels;" in one
    assert "Truth: In &lt;left&gt;: a wave travels" in (tmp_path / "out/report.html").read_text()


@pytest.mark.slow
def test_a_cortical_wave_is_told_with_its_own_speed(cli):
    assert "along the cortex at 0.2 m/s" in cli("run", "cortical-alpha").stdout
