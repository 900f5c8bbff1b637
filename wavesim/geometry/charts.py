"""Angles and straight fronts on a curved patch."""

import numpy as np
from scipy import sparse

from wavesim.geometry.operators import factorised, gradient, hat_gradients, on_corners, stiffness
from wavesim.geometry.surface import Surface


def conformal_chart(patch: Surface, centre: int, direction: np.ndarray) -> np.ndarray:
    """A complex coordinate for each vertex, 0 at the centre, that keeps angles as well as can be.

    Angles start from ``direction``, as nearly as the patch allows, and grow counter-clockwise seen
    from outside. The patch must have a rim. Of all charts whose rim has one mean square distance
    from the centre, this has the least conformal energy.
    """
    hats = hat_gradients(patch)
    along = hats[:, 0] / np.linalg.norm(hats[:, 0], axis=1, keepdims=True)
    frame = along + 1j * np.cross(patch.normals, along)
    # The derivative by z̄ in each face, which is zero for a conformal map.
    slopes = np.sqrt(patch.areas)[:, None] * np.einsum("fck,fk->fc", hats, frame)
    residual = on_corners(patch, slopes[..., None])
    on_rim = np.bincount(patch.rim.ravel(), minlength=len(patch.vertices)) > 0
    energy = (residual.conj().T @ residual + sparse.diags_array(1e-9 * on_rim)).tocsr()
    solve = factorised(energy, np.arange(len(on_rim)) != centre)
    central_face = (patch.faces == centre).any(axis=1).argmax()
    chart = (patch.vertices - patch.vertices[centre]) @ frame[central_face]
    for _ in range(3):  # Inverse iteration from a flat view, which is exact on a plane.
        chart = solve(chart * on_rim)
        chart /= np.abs(chart).max()
    terms = np.column_stack([chart.real, chart.imag, np.ones(len(chart))])
    coefficients, *_ = np.linalg.lstsq(terms, patch.vertices @ direction)
    x, y, _ = coefficients
    return chart * np.exp(-1j * np.arctan2(y, x))


def planar_paths(patch: Surface, centre: int, direction: np.ndarray) -> np.ndarray:
    """The signed path length of a plane wave at each vertex, from the front through the centre.

    It starts as the chart's first coordinate. Its gradient is then brought as near to unit length
    as the patch's curvature allows.
    """
    paths = conformal_chart(patch, centre, direction).real
    grad = gradient(patch)
    solve = factorised(stiffness(patch), np.arange(len(paths)) != centre)
    for _ in range(40):
        slopes = (grad @ paths).reshape(-1, 3)
        weights = patch.areas / np.maximum(np.linalg.norm(slopes, axis=1), 1e-300)
        paths = solve(grad.T @ (slopes * weights[:, None]).ravel())
    return paths
