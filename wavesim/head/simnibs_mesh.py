"""A head's mesh in the form in which SimNIBS can place electrodes on it."""

from pathlib import Path

import numpy as np

from wavesim.errors import InputError
from wavesim.formats.gmsh_writer import write_gmsh
from wavesim.geometry.refinement import refined_under_disc
from wavesim.geometry.volume import Volume
from wavesim.head.model import Head
from wavesim.head.tissues import FIRST_ELECTRODE_TAG, SCALP_TAG

#: SimNIBS puts electrodes on the triangles with this tag.
_SCALP_SURFACE_TAG = 1005
#: SimNIBS's tags for the brain, skull and scalp of a volume that was filled between shells.
_SHELL_TAGS = {0: 2, 1: 4, 2: SCALP_TAG}
#: SimNIBS builds a disc from the triangles whose centroids lie in it, and crashes if there is none.
#: No point of a triangle is farther from its centroid than 2/3 of its longest edge.
MAX_EDGE_IN_RADII = 1.4


def simnibs_tags(head: Head) -> dict[int, int]:
    """SimNIBS's tag for each of the head's own. Only the outermost tissue gets the scalp's."""
    if head.tissues is None:
        return _SHELL_TAGS
    spare = range(FIRST_ELECTRODE_TAG - 1, 0, -1)
    if len(head.tissues.kinds) > len(spare):
        raise InputError(
            f"the mesh has {len(head.tissues.kinds)} tissues, and SimNIBS takes {len(spare)}. "
            "Merge some, or use the embedded solver."
        )
    tags = {head.tissues.outermost: SCALP_TAG}
    for tag, kind in head.tissues.kinds.items():
        if tag not in tags:
            tags[tag] = next(new for new in (kind, *spare) if new and new not in tags.values())
    return tags


def with_room_for_discs(volume: Volume, centres: np.ndarray, diameter: float) -> Volume:
    """Refine the scalp under each disc, if its triangles are too large to outline the disc."""
    radius = diameter / 2
    for centre in volume.boundary.surface.projected(centres):
        volume = refined_under_disc(volume, centre, radius, MAX_EDGE_IN_RADII * radius)
    return volume


def write_head(path: Path, volume: Volume, tags: dict[int, int]) -> None:
    """Write the mesh in millimetres, with the scalp's triangles and right-handed tetrahedra.

    The scalp's nodes are numbered first. SimNIBS 4.1 and 4.5 index their table of triangles by the
    numbers of those nodes, and a closed surface has about twice as many triangles as nodes.
    """
    scalp, scalp_nodes = volume.boundary
    inner_nodes = np.setdiff1d(np.arange(len(volume.nodes)), scalp_nodes)
    order = np.concatenate([scalp_nodes, inner_nodes])
    new_numbers = np.argsort(order)
    new_tags = np.zeros(max(tags) + 1, int)
    new_tags[list(tags)] = list(tags.values())
    is_inverted = volume.signed_sizes[:, None] < 0
    corners = np.where(is_inverted, volume.tetrahedra[:, [1, 0, 2, 3]], volume.tetrahedra)
    triangles = np.full(len(scalp.faces), _SCALP_SURFACE_TAG), scalp.faces
    tetrahedra = new_tags[volume.tissues], new_numbers[corners]
    write_gmsh(path, 1000 * volume.nodes[order], triangles, tetrahedra)
