"""The maps of every ring round every epicenter, and of every dipole, for one head and its sensors.

Maps are kept in the leading components of what the cortex can make. A wave of any speed, radius and
falloff is then a weighted sum of an epicenter's rings.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial import KDTree

from wavesim import progress
from wavesim.errors import InputError
from wavesim.geometry.discs import Discs
from wavesim.head.cache import Inputs, cached, digest
from wavesim.head.conductors import DipoleSolver
from wavesim.head.model import SIDES, Head
from wavesim.methods.wave_fit.sensor_model import SensorModel

RINGS = 41
#: For one kind of sensor, and for each of two.
_COMPONENTS = {1: 64, 2: 48}
#: Dipoles are tried at the nodes, and on a grid of this step in metres under the cortex.
_GRID_STEP = 0.007
#: A component whose gain is below this share of the first's is rounding error.
_RANK = 1e-5
_latest: dict[str, "Dictionary"] = {}


@dataclass(frozen=True, eq=False)
class Dictionary:
    """Positions are in the head's MRI frame, in metres."""

    #: Of the epicenters, with the left hemisphere's first; their sides, 0 or 1; and their vertices.
    positions: np.ndarray
    sides: np.ndarray
    vertices: np.ndarray
    #: For each left epicenter, the right one at its mirror image. Empty with one hemisphere.
    mirrors: np.ndarray
    #: Of each ring.
    distances: np.ndarray
    #: ``(channel, component)``: orthonormal.
    basis: np.ndarray
    #: Which of the sensor models each component belongs to.
    kinds: np.ndarray
    #: ``(epicenter, ring, component)`` per A·m/m².
    rings: np.ndarray
    dipole_positions: np.ndarray
    #: ``(dipole, 3, component)``.
    dipole_gains: np.ndarray
    #: ``(component, component)``: the covariance of independent activity all over the cortex.
    background: np.ndarray
    #: ``(error, component, component)``: what each error in the head adds to a map.
    errors: np.ndarray
    #: ``(axis, channel, component)``: a map's gradient at the sensors.
    slopes: np.ndarray

    def rings_of(self, candidates: np.ndarray) -> np.ndarray:
        """A candidate is an epicenter or, after all those, a left one with its mirror image."""
        count = len(self.positions)
        rings = self.rings[candidates % count]
        is_mirrored = candidates >= count
        rings[is_mirrored] += self.rings[self.mirrors[candidates[is_mirrored] - count]]
        return rings


def dictionary_of(
    head: Head, models: Sequence[SensorModel], largest_radius: float, threads: int
) -> Dictionary:
    """Take it from memory or the cache, or make it. Its channels are in the signals' order."""
    inputs = [
        *_identity(head),
        *(part for model in models for part in model.identity),
        largest_radius,
    ]
    key = digest(inputs)
    if (found := _latest.get(key)) is None:
        _latest.clear()
        found = _latest[key] = cached(
            "rings.npz", inputs, lambda: _made(head, models, largest_radius, threads), _write, _read
        )
    first_rows = np.cumsum([0, *(len(model.positions) for model in models[:-1])])
    rows = np.hstack([first + model.ranks for first, model in zip(first_rows, models, strict=True)])
    return replace(found, basis=found.basis[rows], slopes=found.slopes[:, rows])


def _identity(head: Head) -> Inputs:
    surfaces = [*head.cortex.values(), *head.shells, head.scalp]
    arrays = [array for surface in surfaces for array in (surface.vertices, surface.faces)]
    gains = [each.values for each in (head.lead_field, head.meg and head.meg.lead_field) if each]
    tissues = [head.volume().tissues] if head.tissues else []
    return [*head.cortex, *arrays, *gains, *tissues, head.conductivities, head.to_head]


def _write(path: Path, dictionary: Dictionary) -> None:
    np.savez(path, **{each.name: getattr(dictionary, each.name) for each in fields(dictionary)})


def _read(path: Path) -> Dictionary:
    with np.load(path) as arrays:
        return Dictionary(**arrays)


def _made(
    head: Head, models: Sequence[SensorModel], largest_radius: float, threads: int
) -> Dictionary:
    hemispheres = {side: Discs.on(head.cortex[side]) for side in SIDES if side in head.cortex}
    positions = np.vstack([each.positions for each in hemispheres.values()])
    normals = np.vstack([each.surface.vertex_normals[each.nodes] for each in hemispheres.values()])
    counts = [len(each.nodes) for each in hemispheres.values()]
    sides = np.repeat([SIDES.index(side) for side in hemispheres], counts)
    refused, where = DipoleSolver().conductor(head).refuses(positions)
    if refused.mean() > 0.1:
        raise InputError(f"{refused.mean():.0%} of the cortex lies {where}.", ("head",))
    dipoles = np.vstack([positions[~refused], _under_the_cortex(head, positions)])

    bases, gains, errors, slopes = [], [], [], []
    for model in models:
        gain = model.gain_in(head, dipoles)
        normal_gain = np.vecdot(gain[:, : np.count_nonzero(~refused)], normals[~refused])
        powers, vectors = np.linalg.eigh(normal_gain @ normal_gain.T)
        count = min(_COMPONENTS[len(models)], np.count_nonzero(powers > _RANK**2 * powers[-1]))
        basis = vectors[:, ::-1][:, :count]
        gradients = model.slopes()
        of_the_skull = model.skull_errors(head, positions[~refused][::16], normals[~refused][::16])
        bases.append(basis)
        gains.append(np.tensordot(gain, basis, (0, 0)).astype(np.float32))
        errors.append(basis.T @ np.vstack([of_the_skull, model.shift_errors(gradients)]) @ basis)
        slopes.append(gradients @ basis)
    dipole_gains = np.concatenate(gains, axis=2)
    node_gains = np.zeros((len(positions), *dipole_gains.shape[1:]), np.float32)
    node_gains[~refused] = dipole_gains[: np.count_nonzero(~refused)]
    normal_gains = np.einsum("nxk,nx->nk", node_gains, normals)

    distances = np.linspace(0, largest_radius, RINGS)
    rings = np.empty((len(positions), RINGS, dipole_gains.shape[2]), np.float32)
    with progress.step("Summing the cortex's rings; later fits reuse them", len(counts)) as advance:
        for side, discs in hemispheres.items():
            first = int(np.argmax(sides == SIDES.index(side)))
            rows = slice(first, first + len(discs.nodes))
            of_elements = node_gains[rows][discs.corners].mean(axis=1)
            values = np.einsum("exk,ex->ek", of_elements, discs.area_vectors)
            discs.ring_sums(values, distances[1], rings[rows], threads)
            advance(1)
    return Dictionary(
        positions=positions,
        sides=sides,
        vertices=np.concatenate([each.nodes for each in hemispheres.values()]),
        mirrors=_mirrors(head, positions, sides),
        distances=distances,
        basis=block_diag(*bases),
        kinds=np.repeat(np.arange(len(bases)), [basis.shape[1] for basis in bases]),
        rings=rings,
        dipole_positions=dipoles,
        dipole_gains=dipole_gains,
        background=normal_gains.T @ normal_gains,
        errors=_side_by_side(errors),
        slopes=np.array([block_diag(*along) for along in zip(*slopes, strict=True)]),
    )


def _side_by_side(errors: list[np.ndarray]) -> np.ndarray:
    """Each kind of sensor errs by itself."""
    nothing = [np.zeros(each.shape[1:]) for each in errors]
    return np.array(
        [
            block_diag(*nothing[:kind], error, *nothing[kind + 1 :])
            for kind, of_the_kind in enumerate(errors)
            for error in of_the_kind
        ]
    )


def _under_the_cortex(head: Head, nodes: np.ndarray) -> np.ndarray:
    """A wide patch's equivalent dipole lies deeper than the patch."""
    axes = map(np.arange, nodes.min(axis=0), nodes.max(axis=0), [_GRID_STEP] * 3)
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    distances, _ = KDTree(nodes).query(grid)
    grid = grid[(distances > _GRID_STEP / 3) & (distances < 0.04)]
    return grid[~DipoleSolver().conductor(head).refuses(grid).mask]


def _mirrors(head: Head, positions: np.ndarray, sides: np.ndarray) -> np.ndarray:
    left, right = positions[sides == 0], positions[sides == 1]
    if not len(left) or not len(right):
        return np.empty(0, int)
    across = np.eye(3)[np.abs(head.to_head[0, :3]).argmax()]
    middle = (
        0 if head.is_template else across @ sum(each.centre for each in head.cortex.values()) / 2
    )
    _, nearest = KDTree(right).query(left - 2 * np.outer(left @ across - middle, across))
    return len(left) + nearest
