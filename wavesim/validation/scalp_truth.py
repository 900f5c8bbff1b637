"""Motion and patterns on the scalp, from the derivatives of the noise-free field.

With the field as an analytic signal ``Z = A exp(iφ)``, the wave moves along ``J = −Im(Z̄ ∇Z)``,
which is ``−A² ∇φ`` and, unlike the phase, is smooth everywhere. Patterns are the zeros of J.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay

from wavesim.geometry.operators import gradient, hat_gradients, to_vertices
from wavesim.geometry.sphere import fit_sphere, flattened, is_flat, to_pole
from wavesim.geometry.surface import Surface

#: A direction is given when the mean motion is at least this share of all motion.
LEAST_CONSISTENCY = 0.5
#: Below this many radians per metre, on average, the phase does not travel.
STANDING = 1e-3
#: A spiral is outward or inward by the flow within this many metres of its eye.
_ARM = 0.025


@dataclass(frozen=True, eq=False)
class DenseScalp:
    """A fine mesh of the scalp under the cap. Positions are in MNE's head frame, in metres."""

    surface: Surface
    electrodes: np.ndarray

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Whether points lie between the electrodes, as seen on the flat map."""
        if self._hull is None:
            return np.zeros(len(points), bool)
        return self._hull.find_simplex(flattened(points - self._centre)) >= 0

    def motion(self, patterns: np.ndarray, analytic: np.ndarray, rate: float) -> dict[str, float]:
        """Direction, consistency and speed between the electrodes, weighted by power and area.

        The field is ``patterns @ analytic``. What is not defined is left out.
        """
        surface, areas = self.surface, self._areas
        sample = analytic[:, :: -(-analytic.shape[1] // 200)]
        # Any set of columns with the same cross-spectrum gives the same sums over time.
        left, sizes, _ = np.linalg.svd(sample, full_matrices=False)
        field = patterns @ (left * sizes)[:, sizes > 1e-6 * sizes.max(initial=0)]
        means = field[surface.faces].mean(axis=1)
        slopes = (self._gradient @ field).reshape(len(areas), 3, -1)
        current = -(means.conj()[:, None] * slopes).imag.sum(axis=2)
        power = areas @ (np.abs(means) ** 2).sum(axis=1)
        moving = areas @ np.linalg.norm(current, axis=1)
        if moving <= STANDING * power:
            return {}
        gram = patterns.T @ (surface.vertex_areas[:, None] * patterns)
        omega = rate * np.angle(np.vdot(analytic[:, :-1], gram @ analytic[:, 1:]))
        right, forward, _ = self._to_pole @ current.ravel()
        found = {
            "speed_m_s": omega * power / moving,
            "consistency": np.hypot(right, forward) / moving,
        }
        if found["consistency"] >= LEAST_CONSISTENCY:
            found["direction_deg"] = np.degrees(np.arctan2(forward, right)) % 360
        return {name: float(value) for name, value in found.items()}

    def patterns(self, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The kinds and ``(pattern, 3)`` positions in an analytic field at one moment."""
        surface, flat = self.surface, self._flat
        current = -np.column_stack(
            [(field.conj() * (slope @ field)).imag for slope in self._slopes]
        )
        a, b, c = (current @ [1, 1j])[flat.faces.T]
        shares = np.array([(b.conj() * c).imag, (c.conj() * a).imag, (a.conj() * b).imag])
        found = np.flatnonzero((np.abs(np.sign(shares).sum(axis=0)) == 3) & self._inner)
        shares = shares.T
        if np.abs(current).sum() <= 0.1 * STANDING * np.vdot(field, field).real:
            found = found[:0]
        shares = shares[found] / shares[found].sum(axis=1, keepdims=True)
        places, kinds = np.einsum("pc,pck->pk", shares, surface.corners[found]), []
        for face, place, share in zip(found, places, shares, strict=True):
            (xx, xy), (yx, yy) = current[flat.faces[face]].T @ self._flat_hats[face, :, :2]
            if xx * yy < xy * yx:
                kinds.append("saddle")
            elif abs(yx - xy) > abs(xx + yy):  # Only where A is zero does J circle.
                near = np.linalg.norm(surface.vertices - place, axis=1) < _ARM
                offsets = (flat.vertices[near] - share @ flat.corners[face])[:, :2]
                kinds.append("spiral_out" if np.vdot(offsets, current[near]) > 0 else "spiral_in")
            else:
                kinds.append("source" if xx + yy > 0 else "sink")
        return np.array(kinds, str), places

    @cached_property
    def _centre(self) -> np.ndarray:
        return fit_sphere(self.surface.vertices if self._few else self.electrodes)[0]

    @property
    def _few(self) -> bool:
        return len(self.electrodes) < 6 or is_flat(self.electrodes)

    @cached_property
    def _hull(self) -> Delaunay | None:
        return None if self._few else Delaunay(flattened(self.electrodes - self._centre))

    @cached_property
    def _flat(self) -> Surface:
        arcs = flattened(self.surface.vertices - self._centre)
        return Surface(np.pad(arcs, ((0, 0), (0, 1))), self.surface.faces)

    @cached_property
    def _inner(self) -> np.ndarray:
        """The faces off the rim, where derivatives are not one-sided."""
        return np.isin(self.surface.faces, self.surface.rim).sum(axis=1) == 0

    @cached_property
    def _gradient(self) -> sparse.csr_array:
        return gradient(self.surface)

    @cached_property
    def _flat_hats(self) -> np.ndarray:
        return hat_gradients(self._flat)

    @cached_property
    def _slopes(self) -> list[sparse.csr_array]:
        """Along x and y of the flat map, at the vertices."""
        return [to_vertices(self._flat) @ gradient(self._flat)[axis::3] for axis in (0, 1)]

    @cached_property
    def _middles(self) -> np.ndarray:
        return self.surface.corners.mean(axis=1)

    @cached_property
    def _areas(self) -> np.ndarray:
        """Of the faces between the electrodes, and else zero."""
        return self.surface.areas * self.covers(self._middles)

    @cached_property
    def _to_pole(self) -> np.ndarray:
        """``(3, face × 3)``: sums vectors by area, each carried to the top of the head."""
        return np.hstack(list(self._areas[:, None, None] * to_pole(self._middles - self._centre)))
