"""Scalp potentials of dipoles in three shells, by MNE's or OpenMEEG's BEM, or by a series."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata

import mne
import numpy as np
from mne.io.constants import FIFF

from wavesim import progress
from wavesim.errors import InputError
from wavesim.geometry.checks import TOUCHING
from wavesim.geometry.surface import Surface
from wavesim.head.cache import Inputs, cached, cached_rows
from wavesim.head.refused_sources import OUTSIDE, RefusedSources
from wavesim.memory import require_memory

_SHELL_IDS = (
    FIFF.FIFFV_BEM_SURF_ID_BRAIN,
    FIFF.FIFFV_BEM_SURF_ID_SKULL,
    FIFF.FIFFV_BEM_SURF_ID_HEAD,
)
_SOURCES_AT_ONCE = 2000


@dataclass(frozen=True, eq=False)
class LibraryBem:
    """Shells and conductivities run from the inside out."""

    shells: Sequence[Surface]
    conductivities: np.ndarray
    #: ``mne`` or ``openmeeg``.
    solver: str

    def refuses(self, sources: np.ndarray) -> RefusedSources:
        return RefusedSources(self.shells[0].depths(sources) < TOUCHING, OUTSIDE)

    def gain(self, sources: np.ndarray, points: np.ndarray) -> np.ndarray:
        versions = [f"{name} {metadata.version(name)}" for name in ("mne", self.solver)]
        meshes = [array for shell in self.shells for array in (shell.vertices, shell.faces)]
        conductor: Inputs = (*versions, self.conductivities, *meshes)

        def compute(places: np.ndarray) -> np.ndarray:
            solution = cached(
                "bem-sol.fif",
                conductor,
                self._solution,
                lambda path, value: mne.write_bem_solution(path, value, verbose=False),
                lambda path: mne.read_bem_solution(path, verbose=False),
            )
            return _gain(solution, sources, places)

        return cached_rows("gain", (*conductor, sources), points, compute)

    def _solution(self) -> "mne.bem.ConductorModel":
        unknowns = sum(len(shell.vertices) for shell in self.shells)
        require_memory(32 * unknowns**2, "solving the head (BEM)")  # Four dense matrices.
        layers = zip(_SHELL_IDS, self.conductivities, self.shells, strict=True)
        surfaces = [
            {
                "id": shell_id,
                "sigma": float(sigma),
                "coord_frame": FIFF.FIFFV_COORD_MRI,
                "rr": shell.vertices.copy(),
                "tris": shell.faces.copy(),
                "np": len(shell.vertices),
                "ntri": len(shell.faces),
            }
            for shell_id, sigma, shell in layers
        ]
        with progress.step("Solving the head model (BEM); later runs reuse it"):
            return mne.make_bem_solution(surfaces[::-1], solver=self.solver, verbose=False)


@dataclass(frozen=True, eq=False)
class LayeredSphere:
    """Round the origin, by Berg and Scherg's approximation of the series."""

    radii: np.ndarray
    conductivities: np.ndarray

    def refuses(self, sources: np.ndarray) -> RefusedSources:
        distances = np.linalg.norm(sources, axis=1)
        return RefusedSources(distances > self.radii[0] - TOUCHING, OUTSIDE)

    def gain(self, sources: np.ndarray, points: np.ndarray) -> np.ndarray:
        model = mne.make_sphere_model(
            r0=(0, 0, 0),
            head_radius=self.radii[-1],
            relative_radii=self.radii / self.radii[-1],
            sigmas=self.conductivities,
            verbose=False,
        )
        # MNE gives nothing for a dipole at the very centre.
        central = np.linalg.norm(sources, axis=1, keepdims=True) < 1e-6
        nudge = np.where(central, 2e-6, 0.0)
        return _gain(model, sources + nudge, points)


def _gain(
    solution: "mne.bem.ConductorModel", sources: np.ndarray, points: np.ndarray
) -> np.ndarray:
    # With no transform MNE's head frame is the MRI frame, so gains come along the MRI axes.
    names = [str(i) for i in range(len(points))]
    info = mne.create_info(names, 1.0, "eeg")
    for channel, point in zip(info["chs"], points, strict=True):
        channel["loc"][:3] = point
        channel["loc"][3:6] = 0  # The place of its reference.
    gain = np.empty((len(points), len(sources), 3))
    with progress.step("Computing the gain matrix", len(sources)) as advance:
        for start in range(0, len(sources), _SOURCES_AT_ONCE):
            part = sources[start : start + _SOURCES_AT_ONCE]
            dipoles = {"rr": part, "nn": np.tile([0.0, 0.0, 1.0], (len(part), 1))}
            space = mne.setup_volume_source_space(pos=dipoles, verbose=False)
            found = mne.make_forward_solution(info, None, space, solution, meg=False, verbose=False)
            if dropped := len(part) - found["nsource"]:  # MNE leaves them out without an error.
                raise InputError(f"{dropped} sources lie outside the inner skull.")
            gain[:, start : start + len(part)] = found["sol"]["data"].reshape(len(points), -1, 3)
            advance(len(part))
    return gain
