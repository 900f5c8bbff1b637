"""Spatial harmonic analysis, SPHARA: a Fourier basis on the mesh of the electrodes."""

import numpy as np
from scipy.linalg import eigh
from scipy.spatial import Delaunay

from wavesim.geometry.operators import on_corners, stiffness
from wavesim.geometry.surface import Surface
from wavesim.signals.scalp_map import ScalpMap


def electrode_mesh(scalp: ScalpMap) -> Surface:
    """The Delaunay triangles of the flat map, between the electrodes' true positions."""
    # A slight shear decides between equal triangulations, whatever the channels' order.
    mesh = Surface(scalp.positions, Delaunay(scalp.electrodes @ [[1, 1e-3], [0, 1]]).simplices)
    return Surface(scalp.positions, mesh.faces[mesh.areas > 1e-6 * mesh.areas.mean()])


def sphara_filter(mesh: Surface, share: float) -> np.ndarray:
    """``(channel, channel)``: keeps that share of the harmonics, the smoothest.

    They are the eigenvectors of the Laplace–Beltrami operator, by linear finite elements.
    """
    corners = on_corners(mesh, np.sqrt(mesh.areas / 12)[:, None, None] * np.ones((3, 1)))
    mass = (corners.T @ corners).toarray() + np.diag(mesh.vertex_areas / 4)
    values, basis = eigh(stiffness(mesh).toarray(), mass)
    # Harmonics of one frequency, which a symmetric cap has, are kept or dropped together.
    kept = basis[:, values <= values[max(1, round(share * len(values)) - 1)] * (1 + 1e-9)]
    return kept @ kept.T @ mass
