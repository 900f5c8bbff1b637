"""The true activity on the cortex: the sum of a trial's cortical waves."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from wavesim.errors import InputError
from wavesim.generators.cortical_sources import CorticalSources
from wavesim.validation.truth import TrialTruth


@dataclass(frozen=True, eq=False)
class CorticalActivity:
    """Each vertex of the waves' patches once, in order, with the left hemisphere first."""

    #: ``left`` or ``right``.
    hemispheres: np.ndarray
    #: Each vertex's number in its hemisphere.
    vertices: np.ndarray
    areas_mm2: np.ndarray
    #: ``(face, 3)``: those within a wave's radius, as rows of the other fields.
    faces: np.ndarray
    #: ``(vertex, t)``: the dipole moment per area.
    densities_nam_mm2: np.ndarray

    def whole_cortex_vertices(self, left_count: int) -> np.ndarray:
        """Their numbers in a mesh whose right hemisphere follows so many left vertices."""
        return np.where(self.hemispheres == "right", self.vertices + left_count, self.vertices)


def has_cortical_wave(trial: TrialTruth) -> bool:
    """Whether `cortical_activity` has anything to give."""
    return any(generator.cortical_sources is not None for generator in trial.generators)


def cortical_activity(
    trial: TrialTruth, samples: slice | list[int] = slice(None)
) -> CorticalActivity:
    """At these samples. Where patches overlap, their waves add up."""
    patches: list[CorticalSources] = []
    waveforms = []
    for generator in trial.generators:
        sources = generator.cortical_sources
        if sources is not None:
            patches.append(sources)
            waveforms.append(generator.waveforms[: sources.components])
    if not patches:
        raise InputError("there is no cortical_wave, so nothing is active on the cortex.")

    hemispheres = np.concatenate([patch.hemispheres for patch in patches])
    vertices = np.concatenate([patch.vertices for patch in patches])
    areas = np.concatenate([patch.areas_mm2 for patch in patches])
    sort_keys = vertices + np.where(hemispheres == "right", 2**32, 0)
    _, distinct, merged_row = np.unique(sort_keys, return_index=True, return_inverse=True)

    densities = block_diag(*(patch.densities_nam_mm2 for patch in patches))
    merged_densities = np.zeros((len(distinct), densities.shape[1]))
    np.add.at(merged_densities, merged_row, densities)
    merged_faces = merged_row[_stacked_faces(patches)]
    return CorticalActivity(
        hemispheres=hemispheres[distinct],
        vertices=vertices[distinct],
        areas_mm2=areas[distinct],
        faces=np.unique(merged_faces, axis=0),
        densities_nam_mm2=merged_densities @ np.vstack(waveforms)[:, samples],
    )


def _stacked_faces(patches: list[CorticalSources]) -> np.ndarray:
    """As rows of all the patches' vertices, one patch after another."""
    faces = []
    first_row = 0
    for patch in patches:
        faces.append(patch.faces + first_row)
        first_row += len(patch.vertices)
    return np.vstack(faces)
