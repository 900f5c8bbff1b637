"""What is true of a cortical wave at the vertices of its patch."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
class CorticalSources:
    """The fields are the keys of the truth's ``sources``. Most have a row for each vertex."""

    #: ``(hemisphere, 3)``.
    epicenters_mm: np.ndarray
    #: ``left`` or ``right``.
    hemispheres: np.ndarray
    #: Each vertex's number in its hemisphere.
    vertices: np.ndarray
    positions_mm: np.ndarray
    #: ``(face, 3)``: those within the radius, as rows of the other fields.
    faces: np.ndarray
    areas_mm2: np.ndarray
    #: Geodesic, from the epicenter.
    distances_mm: np.ndarray
    #: The wave's path length, which sets its phase or its delay.
    paths_mm: np.ndarray
    #: ``(vertex, 3)``: unit vectors along which the wave travels.
    directions: np.ndarray
    #: The local speed over ``speed_m_s``.
    speed_ratios: np.ndarray
    #: ``(vertex, component)``: the dipole moment per area.
    densities_nam_mm2: np.ndarray
    #: ``(vertex, 3, component)``.
    moments_am: np.ndarray

    @classmethod
    def from_dict(cls, sources: Mapping[str, np.ndarray]) -> Self | None:
        """None for the sources of another kind of generator."""
        if "moments_am" not in sources:
            return None
        return cls(**{field.name: sources[field.name] for field in fields(cls)})

    def to_dict(self) -> dict[str, np.ndarray]:
        """With the same arrays, and not copies."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def components(self) -> int:
        """How many waveforms the wave is made of."""
        return self.moments_am.shape[2]

    def joined(self, other: Self) -> Self:
        """With another hemisphere's rows after its own."""
        renumbered = replace(other, faces=other.faces + len(self.vertices))
        first = self.to_dict()
        second = renumbered.to_dict()
        return type(self)(**{name: np.concatenate([first[name], second[name]]) for name in first})
