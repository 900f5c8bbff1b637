"""Waves drawn straight on the scalp, with no head behind them."""

from typing import Annotated, Literal

import numpy as np

from wavesim.errors import InputError, Key, under
from wavesim.generators.base import Activity, Generator, Scene
from wavesim.geometry.sphere import flattened, to_pole
from wavesim.head.model import Head
from wavesim.head.scalp import cranium
from wavesim.settings import ANY_CASE, Number, Point, Positive

#: The rounded tip of a source, and the calm eye of a spiral, as a share of the wavelength.
CORE = 0.07
#: A drifting pattern is drawn so often in a wavelength, and blended in between.
STEPS_PER_WAVELENGTH = 100
_MOST_STEPS = 200
Shape = Literal["plane", "source", "sink", "spiral_out", "spiral_in", "saddle"]


class ScalpPattern(Generator):
    """``amplitude × cos(2π f t − ψ)``, where ψ grows by 2π in a wavelength along the scalp.

    A plane wave and a saddle are drawn on the flat map, and so stretch a little towards its rim.
    """

    kind: Literal["scalp_pattern"]
    pattern: Annotated[Shape, ANY_CASE]
    """The kind of flow that the wave has round its centre."""
    centre: str | Point | None = None
    """An electrode's name or a point in mm. By default the top of the head."""
    drift_to: str | Point | None = None
    """The centre moves steadily, and is here at the end of the trial."""
    frequency_hz: Positive = 10.0
    """Below half the sampling rate."""
    wavelength_mm: Positive = 300.0
    """The speed is this times the frequency."""
    direction_deg: Number = 90.0
    """Of a plane wave, or of a saddle's outflow: 0 is right and 90 forward."""
    rotation: Annotated[Literal["counterclockwise", "clockwise"], ANY_CASE] = "counterclockwise"
    """Of a spiral, seen from outside."""
    amplitude_uv: Number = 10.0
    """The peak potential."""
    phase_deg: Number = 0.0
    """At the centre at t = 0. A positive phase leads."""
    falloff_mm: Positive | None = None
    """The standard deviation of a Gaussian fall of the amplitude with distance. By default none."""

    def frequencies(self) -> dict[Key, float | None]:
        return {("frequency_hz",): self.frequency_hz}

    def check(self, scene: Scene) -> None:
        self._path(scene, np.zeros(3))

    def generate(self, scene: Scene, points: np.ndarray, shifts: np.ndarray) -> list[Activity]:
        times = scene.times
        carrier = np.exp(2j * np.pi * self.frequency_hz * times)
        activities = []
        for shift in shifts:
            centres = self._path(scene, shift)
            waves = self._waves(scene.head, points, centres)
            patterns = 1e-6 * self.amplitude_uv * np.hstack([waves.real, waves.imag])
            blend = _cross_fade(len(centres), times) * carrier
            waveforms = np.vstack([blend, 1j * blend])
            sources = {
                "positions_mm": 1000 * centres,
                "times_s": np.linspace(0, times[-1], len(centres)),
            }
            activities.append(Activity(patterns, waveforms, "1", sources, travels=True))
        return activities

    def _waves(self, head: Head, points: np.ndarray, centres: np.ndarray) -> np.ndarray:
        """``(point, centre)``: the complex amplitude, with the fall-off and the phase."""
        origin, radius = cranium(head)
        rotation = head.to_head[:3, :3]
        offsets = (points - origin) @ rotation.T
        rays = (centres - origin) @ rotation.T
        if self.pattern in ("plane", "saddle"):  # Which would tear opposite their centre.
            arcs = flattened(offsets) - flattened(rays)[:, None]
        else:
            arcs = np.array([flattened(offsets @ turn.T) for turn in to_pole(rays)])
        sigmas_per_radian = 1000 * radius / (self.falloff_mm or np.inf)
        falloff = np.exp(-np.vecdot(arcs, arcs) * sigmas_per_radian**2 / 2)
        phasor = np.exp(1j * np.radians(self.phase_deg))
        return (self._wave(radius * arcs) * falloff * phasor).T

    def _wave(self, flat: np.ndarray) -> np.ndarray:
        """``exp(−iψ)`` at metres rightward and forward of the centre."""
        wavelength = self.wavelength_mm / 1000
        rotation = np.exp(-1j * np.radians(self.direction_deg))
        # In wavelengths, with the real axis along `direction_deg`.
        z = (flat @ [1, 1j]) * rotation / wavelength
        if self.pattern == "plane":
            return np.exp(-2j * np.pi * z.real)
        cone = np.hypot(np.abs(z), CORE)
        if self.pattern == "saddle":
            cycles = (z**2).real / cone / 2
            return np.exp(-2j * np.pi * cycles)
        inward = self.pattern in ("sink", "spiral_in")
        rings = np.exp((2j if inward else -2j) * np.pi * cone)
        if self.pattern in ("source", "sink"):
            return rings
        vortex = (z if self.rotation == "clockwise" else z.conj()) / cone
        return rings * vortex

    def _path(self, scene: Scene, shift: np.ndarray) -> np.ndarray:
        """The centre at even steps through the trial."""
        origin, radius = cranium(scene.head)
        with under("centre"):
            start = _scalp_position(scene, self.centre)
        with under("drift_to"):
            end = _scalp_position(scene, self.drift_to or self.centre)
        ends = np.array([start, end]) + shift - origin
        rays = ends / np.linalg.norm(ends, axis=1, keepdims=True)
        chord = np.linalg.norm(rays[1] - rays[0])
        angle = 2 * np.arcsin(min(chord / 2, 1))
        if angle > 3:
            raise InputError(
                "is opposite the centre, so the way there is not known.", ("drift_to",)
            )
        steps = np.ceil(STEPS_PER_WAVELENGTH * angle * radius / (self.wavelength_mm / 1000))
        if steps > _MOST_STEPS:
            raise InputError("is over two wavelengths from the centre.", ("drift_to",))
        return scene.head.scalp.where_rays_leave(origin, _great_arc(rays, angle, int(steps)))


def _scalp_position(scene: Scene, typed: str | Point | None) -> np.ndarray:
    """In metres: of an electrode, of a point in mm, or else of the top of the head."""
    head = scene.head
    if isinstance(typed, str):
        position = scene.cap.positions[scene.cap.index(typed)]
    elif typed is not None:
        position = np.array(typed) / 1000
    else:
        origin, radius = cranium(head)
        position = origin + radius * head.to_head[2, :3]
    distance = abs(head.scalp.depths(position[None])[0])
    if distance > 0.03:
        raise InputError(f"is {1000 * distance:.0f} mm from the scalp.")
    return position


def _great_arc(ends: np.ndarray, angle: float, steps: int) -> np.ndarray:
    """``(step + 1, 3)``: even steps between two unit vectors that are ``angle`` apart.

    The weights ``sin(s θ) / sin θ`` are written with sinc, which holds at θ = 0 too.
    """
    fractions = np.linspace(0, 1, steps + 1)[:, None]
    linear = np.hstack([1 - fractions, fractions])
    weights = linear * np.sinc(linear * angle / np.pi) / np.sinc(angle / np.pi)
    return weights @ ends


def _cross_fade(count: int, times: np.ndarray) -> np.ndarray:
    """``(count, t)``: weights that pass linearly from each step of a drift to the next."""
    step_at_time = (count - 1) * times / times[-1]
    steps_away = np.abs(step_at_time - np.arange(count)[:, None])
    return np.maximum(1 - steps_away, 0)
