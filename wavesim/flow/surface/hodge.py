"""The Helmholtz–Hodge decomposition of a tangent field (Slater et al., Appendix)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wavesim.array_checks import real_array
from wavesim.errors import InputError
from wavesim.flow.surface.tangents import mesh_of
from wavesim.geometry.operators import factorised, gradient, hat_gradients, on_corners, stiffness
from wavesim.geometry.surface import Surface


@dataclass(frozen=True, eq=False, repr=False)
class Hodge:
    """``field = gradient + rotational + harmonic``, each ``(..., face, 3)`` and orthogonal."""

    #: ``(..., vertex)``. The field flows from low U to high U, so a source is a minimum.
    u: np.ndarray
    #: ``(..., vertex)``. The field circles a maximum counter-clockwise, seen from outside.
    a: np.ndarray
    _field: np.ndarray
    _decomposer: "Decomposer"

    def __repr__(self) -> str:
        return f"<Hodge | u and a of shape {self.u.shape}>"

    @cached_property
    def gradient(self) -> np.ndarray:
        """∇U."""
        return self._decomposer.gradient_of(self.u)

    @cached_property
    def rotational(self) -> np.ndarray:
        """curl A, which is ∇A × n."""
        return np.cross(self._decomposer.gradient_of(self.a), self._decomposer.surface.normals)

    @cached_property
    def harmonic(self) -> np.ndarray:
        """The rest: the harmonic part, and what linear elements cannot represent."""
        return self._field - self.gradient - self.rotational

    @cached_property
    def energy(self) -> np.ndarray:
        """The displacement energy of each frame: ``∫ |V|² dA``."""
        return np.vecdot(self._field, self._field) @ self._decomposer.surface.areas


def hodge(vertices: ArrayLike, faces: ArrayLike, field: ArrayLike) -> Hodge:
    """Split a field of ``(face, 3)`` or ``(t, face, 3)`` into ∇U, curl A and a harmonic part.

    U and A are zero on any rim, and have a mean of zero on a closed piece. One factorisation
    serves both, in all frames.
    """
    surface = mesh_of(vertices, faces)
    one_frame = (len(surface.faces), 3)
    shape = ("t", *one_frame) if np.ndim(field) == 3 else one_frame
    vectors = real_array(field, "field", shape)
    if not np.isfinite(vectors).all():
        raise InputError("holds NaN or infinity.", ("field",))
    return Decomposer(surface)(vectors)


class Decomposer:
    """For one mesh."""

    def __init__(self, surface: Surface) -> None:
        self.surface = surface
        self._gradient = gradient(surface)
        pieces = surface.pieces
        free = surface.vertex_areas > 0
        free[surface.rim] = False
        self._on_closed_piece = ~np.isin(pieces, pieces[surface.rim]) & free
        # A closed piece leaves a constant open, so its first vertex is held at zero.
        closed_vertices = np.flatnonzero(self._on_closed_piece)
        _, first_of_piece = np.unique(pieces[closed_vertices], return_index=True)
        free[closed_vertices[first_of_piece]] = False
        self._solve = factorised(stiffness(surface), free)
        hats = hat_gradients(surface) * surface.areas[:, None, None]
        rotated_hats = np.cross(hats, surface.normals[:, None])
        #: ∫ V · ∇φ.
        self._load_u = on_corners(surface, hats).T.tocsr()
        #: ∫ V · (∇φ × n).
        self._load_a = on_corners(surface, rotated_hats).T.tocsr()

    def __call__(self, vectors: np.ndarray) -> Hodge:
        """Of ``(..., face, 3)``."""
        frames = vectors.reshape(-1, vectors.shape[-2] * 3)
        areas = self.surface.vertex_areas
        pieces = self.surface.pieces
        piece_areas = np.maximum(np.bincount(pieces, areas), 1e-300)
        potentials = np.empty((2, len(frames), len(areas)))
        for index, frame in enumerate(frames):
            loads = np.column_stack([self._load_u @ frame, self._load_a @ frame])
            potentials[:, index] = self._solve(loads).T
            for values in potentials[:, index]:
                means = np.bincount(pieces, areas * values) / piece_areas
                values -= self._on_closed_piece * means[pieces]
        u, a = potentials.reshape(2, *vectors.shape[:-2], -1)
        return Hodge(u, a, vectors, self)

    def gradient_of(self, values: np.ndarray) -> np.ndarray:
        """``(..., vertex)`` to ``(..., face, 3)``."""
        frames = values.reshape(-1, values.shape[-1])
        gradients = np.array([self._gradient @ frame for frame in frames])
        return gradients.reshape(*values.shape[:-1], -1, 3)
