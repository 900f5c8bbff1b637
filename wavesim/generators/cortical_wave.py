"""A wave that spreads over the cortex from an epicenter (bioRxiv 242412, Eq. 1)."""

from typing import Annotated, Literal, Self

import numpy as np
import scipy  # Which loads scipy.signal on first use.
from pydantic import model_validator

from wavesim import progress
from wavesim.errors import InputError, Key, under
from wavesim.generators.base import Activity, Generator, Scene
from wavesim.generators.cortical_patches import MIRROR, Patches
from wavesim.generators.equivalent_dipole import equivalent_dipole
from wavesim.generators.timing import raised_cosine
from wavesim.generators.waveforms import AnySamples
from wavesim.geometry.charts import conformal_chart, planar_paths
from wavesim.geometry.geodesics import Patch
from wavesim.geometry.integrals import normal_moments
from wavesim.geometry.operators import hat_gradients, to_vertices
from wavesim.head.conductors import DipoleSolver, Sheet, potentials, require_usable
from wavesim.settings import ANY_CASE, Direction, NonNegative, Number, Positive, Settings, one_of

#: A time course that is no sine is delayed in so many steps to a wavelength.
STEPS_PER_WAVELENGTH = 24
#: In nA·m/mm²: the paper's 50 nA/mm² through 2 mm.
DEFAULT_MOMENT = 0.1
_MOST_PLACES = 20_000


class Pulse(Settings):
    """One raised cosine."""

    onset_s: NonNegative = 0.0
    """When it begins at the epicenter, or for a planar wave at the rim."""
    duration_s: Positive = 0.05
    """How long it takes to pass a point."""


class CorticalWave(Patches, DipoleSolver, Generator):
    """Dipoles along the outward normal, ``sin(2π(d/λ − f t))`` where the wave has gone a way d."""

    kind: Literal["cortical_wave"]
    shape: Annotated[Literal["radial", "planar", "spiral"], ANY_CASE] = "radial"
    """Rings round the epicenter, straight fronts through it, or one arm turning outward."""
    direction: Direction = (0.0, 1.0, 0.0)
    """A planar wave goes as nearly this way as the patch allows. A spiral's angle starts here."""
    rotation: Annotated[Literal["counterclockwise", "clockwise"], ANY_CASE] = "counterclockwise"
    """Of a spiral, seen from outside the cortex."""
    frequency_hz: Positive = 10.0
    """Below half the sampling rate. With a `waveform`, the highest that matters in it."""
    speed_m_s: Positive = 0.2
    """Along the cortex. The wavelength λ is speed over frequency."""
    pulse: Pulse | None = None
    """A single pulse in place of the sine."""
    waveform: AnySamples = None
    """Or any time course, which reaches each place after its delay."""
    falloff_mm: Positive | None = None
    """The standard deviation of a Gaussian fall of the amplitude with distance. By default none."""
    moment_nam_mm2: Number | None = None
    """The peak dipole moment per area, in nA·m/mm². By default 0.1."""
    current_density_na_mm2: Number | None = None
    """Or the peak current density, which flows through `thickness_mm`."""
    thickness_mm: Positive = 2.0
    """Of the cortex."""
    method: Annotated[Literal["elem", "equiv"], ANY_CASE] = "elem"
    """The EEG of all elementary dipoles, or of their one moving equivalent dipole."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        one_of(self, "moment_nam_mm2", "current_density_na_mm2", required=False)
        one_of(self, "pulse", "waveform", required=False)
        if self.shape == "spiral" and not self._is_sine:
            raise InputError("a spiral is a steady rotation, so it needs the sine.", ("shape",))
        varies = self.jitter.phase_deg or self.jitter.frequency_hz or self.resets or self.echo
        if self.method == "equiv" and (varies or (self.jitter.onset_s and not self._is_sine)):
            cause = (
                "'equiv' takes no resets, echo, or jitter of phase, frequency or a pulse's onset."
            )
            raise InputError(cause, ("method",))
        return self

    def frequencies(self) -> dict[Key, float | None]:
        return {("frequency_hz",): self.frequency_hz if self._is_sine else None}

    def check(self, scene: Scene) -> None:
        if self.pulse and not 2 * scene.times[1] <= self.pulse.duration_s:
            raise InputError("is under two samples.", ("pulse", "duration_s"))
        if self.pulse and self.pulse.onset_s > scene.times[-1]:
            raise InputError("is after the trial's last sample.", ("pulse", "onset_s"))
        self._waveforms(scene.times)
        for side, centre in self.centres(scene.head, np.zeros(3)).items():
            patch = self.patch(scene.head, side, centre)
            self.subdivisions_for(patch, self._wavelength)
            require_usable(self.conductor(scene.head), patch.surface.vertices)
            if self.shape != "radial" and not len(patch.surface.rim):
                cause = f"covers the whole hemisphere, but a {self.shape} wave needs a rim."
                raise InputError(cause, ("radius_mm",))

    def generate(self, scene: Scene, points: np.ndarray, shifts: np.ndarray) -> list[Activity]:
        centres = [tuple(self.centres(scene.head, shift).items()) for shift in shifts]
        waveforms, sources = self._waveforms(scene.times), {}
        with progress.step("Measuring geodesics on the cortex", len(set(centres))) as advance:
            for sides in dict.fromkeys(centres):
                parts = [self._sources(side, self.patch(scene.head, side, i)) for side, i in sides]
                parts[-1]["faces"] += sum(len(part["vertices"]) for part in parts[:-1])
                sources[sides] = {
                    name: np.concatenate([p[name] for p in parts]) for name in parts[0]
                }
                advance(1)
        sheets = [Sheet(s["positions_mm"] / 1000, s["moments_am"]) for s in sources.values()]
        if self.method == "equiv":
            moving = (self._equivalent(scene, s, waveforms, points) for s in sources.values())
            made = dict(zip(sources, moving, strict=True))
        else:
            volts = potentials(self.conductor(scene.head), sheets, points)
            steady = (
                Activity(v, waveforms, "1", s, True)
                for v, s in zip(volts, sources.values(), strict=True)
            )
            made = dict(zip(sources, steady, strict=True))
        return [made[sides] for sides in centres]

    def delayed(self, waveforms: np.ndarray, times: np.ndarray, delay: float) -> np.ndarray:
        if self._is_sine or not delay:
            return waveforms
        return scipy.signal.hilbert(
            [np.interp(times - delay, times, row, 0) for row in waveforms.real]
        )

    @property
    def _is_sine(self) -> bool:
        return self.pulse is None and self.waveform is None

    @property
    def _wavelength(self) -> float:
        return self.speed_m_s * (self.pulse.duration_s if self.pulse else 1 / self.frequency_hz)

    @property
    def _steps(self) -> np.ndarray:
        """The ways gone, in metres, that have a waveform each."""
        longest = self.radius_mm / 1000 * (1.2 if self.shape == "radial" else 2.4)
        count = int(np.ceil(STEPS_PER_WAVELENGTH * longest / self._wavelength))
        if count > 2000:
            raise InputError("is too many wavelengths for a pulse or a waveform.", ("radius_mm",))
        return np.linspace(0, longest, max(count, 8) + 1)

    def _waveforms(self, times: np.ndarray) -> np.ndarray:
        if self._is_sine:
            # sin(kd − ωt) = sin(kd) cos(ωt) − cos(kd) sin(ωt): two fixed sheets of dipoles.
            return np.outer([1, -1j], np.exp(2j * np.pi * self.frequency_hz * times))
        since = times - self._steps[:, None] / self.speed_m_s
        if self.pulse:
            return scipy.signal.hilbert(
                raised_cosine((since - self.pulse.onset_s) / self.pulse.duration_s)
            )
        assert self.waveform is not None
        with under("waveform"):
            return scipy.signal.hilbert(np.interp(since, times, self.waveform.at(times), 0))

    def _paths(self, side: str, patch: Patch) -> np.ndarray:
        """How far the wave has gone at each vertex."""
        mirrored = side == "right" and self.hemisphere == "both"
        direction = np.array(self.direction) * (MIRROR if mirrored else 1)
        if self.shape == "planar":
            return planar_paths(patch.surface, patch.centre, direction)
        if self.shape == "radial":
            return patch.distances
        turns = np.angle(conformal_chart(patch.surface, patch.centre, direction)) / (2 * np.pi)
        sense = -1 if (self.rotation == "clockwise") != mirrored else 1
        return patch.distances + sense * turns * self._wavelength

    def _sources(self, side: str, base: Patch) -> dict[str, np.ndarray]:
        patch = self.refined(base, self._wavelength)
        radius = self.radius_mm / 1000
        paths, surface, count = self._paths(side, patch), patch.surface, len(base.distances)
        if self._is_sine:
            angles = 2 * np.pi * paths / self._wavelength
            values = np.column_stack([np.sin(angles), -np.cos(angles)])
        else:
            steps, paths = self._steps, paths - paths[patch.distances <= radius].min()
            nearness = 1 - np.abs(paths.clip(0, steps[-1])[:, None] - steps) / steps[1]
            values = np.maximum(nearness, 0)
        values *= self._moment
        if self.falloff_mm:
            values *= np.exp(-((1000 * patch.distances[:, None] / self.falloff_mm) ** 2) / 2)
        rises = paths[surface.faces] - paths[surface.faces[:, :1]]
        if self.shape == "spiral":  # Its paths jump by a wavelength along a line.
            rises -= self._wavelength * np.rint(rises / self._wavelength)
        slopes = np.einsum("fc,fck->fk", rises, hat_gradients(surface))
        mean = to_vertices(surface)[:count]
        slopes, lengths = mean @ slopes, mean @ np.linalg.norm(slopes, axis=1)
        inside = base.distances <= radius
        return {
            "epicenters_mm": 1000 * base.surface.vertices[[base.centre]],
            "hemispheres": np.full(count, side),
            "vertices": base.base_vertices,
            "positions_mm": 1000 * base.surface.vertices,
            "faces": base.surface.faces[inside[base.surface.faces].all(axis=1)],
            "areas_mm2": 1e6 * base.surface.vertex_areas,
            "distances_mm": 1000 * base.distances,
            "paths_mm": 1000 * paths[:count],
            "directions": slopes / np.linalg.norm(slopes, axis=1, keepdims=True).clip(1e-12),
            "speed_ratios": 1 / lengths,
            "densities_nam_mm2": values[:count] * inside[:, None],
            "moments_am": 1e-3 * normal_moments(patch, radius, values),
        }

    @property
    def _moment(self) -> float:
        if self.current_density_na_mm2 is not None:
            return self.current_density_na_mm2 * self.thickness_mm / 1000
        return DEFAULT_MOMENT if self.moment_nam_mm2 is None else self.moment_nam_mm2

    def _equivalent(
        self,
        scene: Scene,
        sources: dict[str, np.ndarray],
        waveforms: np.ndarray,
        points: np.ndarray,
    ) -> Activity:
        """The sheet's components come first, with no pattern, so that the truth keeps the wave."""
        places, moments = equivalent_dipole(
            sources["positions_mm"] / 1000, sources["moments_am"], waveforms.real
        )
        places, index = np.unique(places.round(5), axis=0, return_inverse=True)
        if len(places) > _MOST_PLACES:
            cause = f"the dipole visits over {_MOST_PLACES:,} places. Use a shorter trial."
            raise InputError(cause, ("method",))
        require_usable(conductor := self.conductor(scene.head), places)
        gain = conductor.gain(places, points)
        volts = np.vecdot(gain[:, index.ravel()], moments)
        known = np.isfinite(volts).all(axis=1)
        _, sizes, courses = np.linalg.svd(volts[known], full_matrices=False)
        courses = courses[sizes > 1e-9 * sizes[0]]
        patterns = np.hstack([np.zeros((len(points), len(waveforms))), volts @ courses.T])
        return Activity(
            patterns, np.vstack([waveforms, scipy.signal.hilbert(courses)]), "1", sources, True
        )
