"""A wave that spreads over the cortex from an epicenter (bioRxiv 242412, Eq. 1)."""

from functools import reduce
from typing import Annotated, Literal, Self

import numpy as np
import scipy  # Which loads scipy.signal on first use.
from pydantic import model_validator

from wavesim import progress
from wavesim.errors import InputError, Key, under
from wavesim.generators.base import Activity, Generator, Scene
from wavesim.generators.cortical_patches import MIRROR, Patches
from wavesim.generators.cortical_sources import CorticalSources
from wavesim.generators.equivalent_dipole import equivalent_dipole
from wavesim.generators.timing import raised_cosine
from wavesim.generators.waveforms import AnySamples
from wavesim.geometry.charts import conformal_chart, planar_paths
from wavesim.geometry.geodesics import Patch
from wavesim.geometry.integrals import normal_moments
from wavesim.geometry.operators import hat_gradients, to_vertices
from wavesim.geometry.surface import Surface
from wavesim.head.conductors import DipoleSolver, Sheet, potentials, require_usable
from wavesim.head.model import Head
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
    """Dipoles along the outward normal, ``sin(2π(d/λ − f t))`` where d is the path length."""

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
        phase_varies = self.jitter.phase_deg or self.jitter.frequency_hz or self.resets
        pulse_is_delayed = self.jitter.onset_s and not self._is_sine
        if self.method == "equiv" and (phase_varies or pulse_is_delayed or self.echo):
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
        # Shifts that lead to the same vertices share their work.
        epicenters = [tuple(self.centres(scene.head, shift).items()) for shift in shifts]
        distinct = list(dict.fromkeys(epicenters))
        waveforms = self._waveforms(scene.times)
        patches = []
        with progress.step("Measuring geodesics on the cortex", len(distinct)) as advance:
            for centres in distinct:
                patches.append(self._sources(scene.head, dict(centres)))
                advance(1)
        if self.method == "equiv":
            activities = [self._equivalent(scene, each, waveforms, points) for each in patches]
        else:
            activities = self._elementary(scene, patches, waveforms, points)
        activity_by_epicenter = dict(zip(distinct, activities, strict=True))
        return [activity_by_epicenter[centres] for centres in epicenters]

    def delayed(self, waveforms: np.ndarray, times: np.ndarray, delay: float) -> np.ndarray:
        if self._is_sine or not delay:
            return waveforms
        shifted = [np.interp(times - delay, times, row, left=0) for row in waveforms.real]
        return scipy.signal.hilbert(shifted)

    @property
    def _is_sine(self) -> bool:
        return self.pulse is None and self.waveform is None

    @property
    def _wavelength(self) -> float:
        period = self.pulse.duration_s if self.pulse else 1 / self.frequency_hz
        return self.speed_m_s * period

    @property
    def _sampled_path_lengths(self) -> np.ndarray:
        """The path lengths, in metres, that have a waveform each."""
        longest = self.radius_mm / 1000 * (1.2 if self.shape == "radial" else 2.4)
        count = int(np.ceil(STEPS_PER_WAVELENGTH * longest / self._wavelength))
        if count > 2000:
            raise InputError("is too many wavelengths for a pulse or a waveform.", ("radius_mm",))
        return np.linspace(0, longest, max(count, 8) + 1)

    def _waveforms(self, times: np.ndarray) -> np.ndarray:
        if self._is_sine:
            # sin(kd − ωt) = sin(kd) cos(ωt) − cos(kd) sin(ωt): two fixed sheets of dipoles.
            return np.outer([1, -1j], np.exp(2j * np.pi * self.frequency_hz * times))
        delays = self._sampled_path_lengths[:, None] / self.speed_m_s
        elapsed = times - delays
        if self.pulse:
            fraction = (elapsed - self.pulse.onset_s) / self.pulse.duration_s
            return scipy.signal.hilbert(raised_cosine(fraction))
        assert self.waveform is not None
        with under("waveform"):
            at_epicenter = self.waveform.at(times)
        return scipy.signal.hilbert(np.interp(elapsed, times, at_epicenter, left=0))

    def _path_lengths(self, side: str, patch: Patch) -> np.ndarray:
        """How far the wave has travelled to each vertex, in metres."""
        if self.shape == "radial":
            return patch.distances
        mirrored = side == "right" and self.hemisphere == "both"
        direction = np.array(self.direction)
        if mirrored:
            direction = direction * MIRROR
        if self.shape == "planar":
            return planar_paths(patch.surface, patch.centre, direction)
        chart = conformal_chart(patch.surface, patch.centre, direction)
        turns = np.angle(chart) / (2 * np.pi)
        sense = -1 if self.rotation == "clockwise" else 1
        if mirrored:
            sense = -sense
        return patch.distances + sense * turns * self._wavelength

    def _sources(self, head: Head, centres: dict[str, int]) -> CorticalSources:
        """Of the patches round these vertices, by side."""
        hemispheres = [
            self._hemisphere_sources(side, self.patch(head, side, centre))
            for side, centre in centres.items()
        ]
        return reduce(CorticalSources.joined, hemispheres)

    def _hemisphere_sources(self, side: str, coarse: Patch) -> CorticalSources:
        """Computed on a finer patch, whose first vertices are those of the coarse one."""
        fine = self.refined(coarse, self._wavelength)
        radius = self.radius_mm / 1000
        count = len(coarse.distances)
        path_lengths = self._path_lengths(side, fine)
        if not self._is_sine:  # A pulse or a waveform starts where the path is shortest.
            path_lengths = path_lengths - path_lengths[fine.distances <= radius].min()
        densities = self._densities(path_lengths, fine.distances)

        face_gradients = self._path_gradients(fine.surface, path_lengths)
        vertex_mean = to_vertices(fine.surface)[:count]
        gradients = vertex_mean @ face_gradients
        directions = gradients / np.linalg.norm(gradients, axis=1, keepdims=True).clip(1e-12)
        slowness = vertex_mean @ np.linalg.norm(face_gradients, axis=1)

        surface = coarse.surface
        inside = coarse.distances <= radius
        whole_faces = inside[surface.faces].all(axis=1)
        return CorticalSources(
            epicenters_mm=1000 * surface.vertices[[coarse.centre]],
            hemispheres=np.full(count, side),
            vertices=coarse.base_vertices,
            positions_mm=1000 * surface.vertices,
            faces=surface.faces[whole_faces],
            areas_mm2=1e6 * surface.vertex_areas,
            distances_mm=1000 * coarse.distances,
            paths_mm=1000 * path_lengths[:count],
            directions=directions,
            speed_ratios=1 / slowness,
            densities_nam_mm2=densities[:count] * inside[:, None],
            moments_am=1e-3 * normal_moments(fine, radius, densities),
        )

    def _densities(self, path_lengths: np.ndarray, distances: np.ndarray) -> np.ndarray:
        """``(vertex, component)`` in nA·m/mm²: how much of each of `_waveforms` a vertex has."""
        if self._is_sine:
            phases = 2 * np.pi * path_lengths / self._wavelength
            densities = np.column_stack([np.sin(phases), -np.cos(phases)])
        else:  # Linear interpolation between the two nearest delays.
            sampled = self._sampled_path_lengths
            clipped = path_lengths.clip(0, sampled[-1])
            steps_away = np.abs(clipped[:, None] - sampled) / sampled[1]
            densities = np.maximum(1 - steps_away, 0)
        densities *= self._moment
        if self.falloff_mm:
            sigmas = 1000 * distances[:, None] / self.falloff_mm
            densities *= np.exp(-(sigmas**2) / 2)
        return densities

    def _path_gradients(self, surface: Surface, path_lengths: np.ndarray) -> np.ndarray:
        """``(face, 3)``: the gradient of the path length."""
        rises = path_lengths[surface.faces] - path_lengths[surface.faces[:, :1]]
        if self.shape == "spiral":  # Its path length jumps by a wavelength along a line.
            rises -= self._wavelength * np.rint(rises / self._wavelength)
        return np.einsum("fc,fck->fk", rises, hat_gradients(surface))

    @property
    def _moment(self) -> float:
        if self.current_density_na_mm2 is not None:
            return self.current_density_na_mm2 * self.thickness_mm / 1000
        return DEFAULT_MOMENT if self.moment_nam_mm2 is None else self.moment_nam_mm2

    def _elementary(
        self,
        scene: Scene,
        patches: list[CorticalSources],
        waveforms: np.ndarray,
        points: np.ndarray,
    ) -> list[Activity]:
        """The potentials of all dipoles of each patch."""
        sheets = [Sheet(sources.positions_mm / 1000, sources.moments_am) for sources in patches]
        volts = potentials(self.conductor(scene.head), sheets, points)
        return [
            Activity(patterns, waveforms, "1", sources.to_dict(), travels=True)
            for patterns, sources in zip(volts, patches, strict=True)
        ]

    def _equivalent(
        self, scene: Scene, sources: CorticalSources, waveforms: np.ndarray, points: np.ndarray
    ) -> Activity:
        """The sheet's components come first, with no pattern, so that the truth keeps the wave."""
        trajectory, moments = equivalent_dipole(
            sources.positions_mm / 1000, sources.moments_am, waveforms.real
        )
        places, place_at_time = np.unique(trajectory.round(5), axis=0, return_inverse=True)
        if len(places) > _MOST_PLACES:
            cause = f"the dipole visits over {_MOST_PLACES:,} places. Use a shorter trial."
            raise InputError(cause, ("method",))
        conductor = self.conductor(scene.head)
        require_usable(conductor, places)
        gain = conductor.gain(places, points)
        volts = np.vecdot(gain[:, place_at_time.ravel()], moments)

        known = np.isfinite(volts).all(axis=1)
        _, singular_values, time_courses = np.linalg.svd(volts[known], full_matrices=False)
        time_courses = time_courses[singular_values > 1e-9 * singular_values[0]]
        silent = np.zeros((len(points), len(waveforms)))
        patterns = np.hstack([silent, volts @ time_courses.T])
        all_waveforms = np.vstack([waveforms, scipy.signal.hilbert(time_courses)])
        return Activity(patterns, all_waveforms, "1", sources.to_dict(), travels=True)
