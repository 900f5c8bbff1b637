import numpy as np
import pytest
from known import cap_info, scalp_signal

from wavesim import analyze

W = 2 * np.pi * 10


@pytest.mark.parametrize("feature", ["potential", "phase"])
@pytest.mark.parametrize(
    ("start", "end", "word"),
    [
        ("Oz", "Fz", "forward"),
        ("Fz", "Oz", "backward"),
        ("C3", "C4", "right"),
        ("P4", "F3", "forward-left"),
    ],
)
def test_direction_in_words(start, end, word, feature):
    raw = scalp_signal(lambda x, y, t: 0 * x * t)
    places = raw.get_montage().get_positions()["ch_pos"]
    delays = np.array(list(places.values()))[:, :2] @ (places[end] - places[start])[:2]
    raw[:] = 1e-5 * np.cos(W * (raw.times - 0.03 * delays[:, None] / np.ptp(delays)))
    assert analyze(raw, "alpha", feature).motion.direction == word


@pytest.mark.parametrize("feature", ["potential", "phase"])
@pytest.mark.parametrize(("sense", "word"), [(1, "clockwise"), (-1, "counterclockwise")])
def test_rotation_seen_from_above(sense, word, feature):
    raw = scalp_signal(lambda x, y, t: y * np.cos(W * t) + sense * x * np.sin(W * t))
    crests = [raw.get_data(name)[0, 3:22].argmax() for name in ("T8", "Oz", "T7")]
    assert crests == sorted(crests)[::sense]  # Clockwise: nose, right ear, back, left ear.
    assert analyze(raw, "alpha", feature).motion.rotation == word


def test_speed_is_on_the_scalp_and_not_on_the_map():
    places = np.array([channel["loc"][:3] for channel in cap_info()["chs"]])
    radius = np.ptp(places[:, 0]) / 2
    outward = scalp_signal(lambda x, y, t: np.cos(1.5 * np.hypot(x, y) - W * t))
    assert analyze(outward, "alpha", "phase").motion.speed_m_s == pytest.approx(
        W / 1.5 * radius, rel=0.05
    )
    # A rigid turn moves at ω R sin θ; the flat map alone would give ω R θ, a third more.
    turning = scalp_signal(lambda x, y, t: y * np.cos(W * t) + x * np.sin(W * t))
    polar = np.linspace(0, np.radians(103), 1000)  # About where the electrodes' hull ends.
    expected = W * radius * np.average(np.sin(polar), weights=np.sin(polar))
    speeds = analyze(turning, "alpha", "phase").frames["speed_m_s"]
    assert speeds.median() == pytest.approx(expected, rel=0.05)


def test_plane_wave_and_synchrony_episodes():
    def volts(x, y, t):
        return np.cos(np.where(t < 3, 2 * y, 0.1 * np.hypot(x, y)) - W * t)

    episodes = analyze(scalp_signal(volts, 6), "alpha", "phase", tracking={"min_duration_s": 0.5})
    episodes = episodes.episodes.set_index("kind")
    assert list(episodes.index) == ["plane_wave", "synchrony"]
    assert episodes.loc["plane_wave", "death_s"] == pytest.approx(3, abs=0.15)
    assert episodes.loc["plane_wave", "direction_deg"] == pytest.approx(90, abs=1)
    assert episodes.loc["synchrony", "birth_s"] == pytest.approx(3, abs=0.15)


def test_modes_of_a_flow_that_takes_two_directions():
    raw = scalp_signal(lambda x, y, t: np.cos(np.where(t < 14, x, y) - W * t), 20, 100)
    modes = analyze(raw, "alpha", "phase").modes
    assert modes.shares[:2] == pytest.approx([0.71, 0.29], abs=0.04)
    assert modes.fields[0, 33, 33, 0] > 10 * abs(modes.fields[0, 33, 33, 1])
    assert modes.fields[1, 33, 33, 1] > 10 * abs(modes.fields[1, 33, 33, 0])


def test_the_maximum_follows_a_moving_peak():
    raw = scalp_signal(lambda x, y, t: np.exp(-((x - t + 1) ** 2) - y**2))
    frames = analyze(raw).frames
    assert frames["peak_y"].to_numpy() == pytest.approx(33, abs=1)
    cells_per_radian = 33 / np.radians(115)  # P9, P10 and Iz lie on the rim.
    expected = 33 + cells_per_radian * (frames["time_s"].to_numpy() - 1)
    assert frames["peak_x"].to_numpy() == pytest.approx(expected, abs=1.5)
