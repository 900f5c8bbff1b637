"""Intracranial contacts in a head."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import mne
import numpy as np
from mne.transforms import apply_trans

from wavesim.formats.contact_labels import ContactLabel, describe_labels
from wavesim.geometry.projections import OwnPlane, sheet_through
from wavesim.geometry.surface import Surface
from wavesim.head.conductors import Sheet
from wavesim.head.contact_devices import Implant
from wavesim.head.contact_field import ContactField
from wavesim.head.mapped_sensors import spacing
from wavesim.head.model import Head
from wavesim.head.sensors import Mapped

#: A background dipole stands for about a square centimetre, and is blurred by so many metres.
_BACKGROUND_BLUR = 0.004
#: About so many vertices lie between a grid's contacts, and at least two to a spacing.
_DENSE_VERTICES = 900


@dataclass(frozen=True, eq=False)
class Contacts:
    """A `SensorArray` of points."""

    head: Head
    names: tuple[str, ...]
    kinds: np.ndarray
    positions: np.ndarray
    #: ``none``, ``average`` or a contact's name.
    reference: str
    #: What their table or their settings say of their devices.
    labels: Mapping[str, ContactLabel] = field(default_factory=dict)

    @cached_property
    def mapped(self) -> Mapped | None:
        grid = np.array(self._largest_grid(self.labels), int)
        if not len(grid):
            return None
        in_head = apply_trans(self.head.to_head, self.positions[self.kinds == "ecog"])
        step = spacing(in_head[grid]) * min(0.5, np.sqrt(len(grid) / _DENSE_VERTICES))
        sheet = sheet_through(OwnPlane.of(in_head[grid]), in_head[grid], step)
        vertices = apply_trans(np.linalg.inv(self.head.to_head), sheet.vertices)
        return Mapped("ecog", grid, Surface(vertices, sheet.faces))

    def of_sheet(self, sheet: Sheet) -> np.ndarray:
        return self._everywhere.of_sheet(sheet)

    def background_gain(self, sources: np.ndarray) -> np.ndarray:
        return ContactField(self.head, self.positions).gain(sources, _BACKGROUND_BLUR)

    def referenced(self, values: np.ndarray) -> np.ndarray:
        if self.reference == "none":
            return values
        if self.reference == "average":
            return values - values[: len(self.names)].mean(axis=0)
        return values - values[self.names.index(self.reference)]

    def describe(self, info: mne.Info) -> None:
        """Add the labels, if an analysis would find another grid without them."""
        if self._largest_grid(self.labels) != self._largest_grid({}):
            describe_labels(info, self.labels)

    def _largest_grid(self, labels: Mapping[str, ContactLabel]) -> list[int]:
        """List the indices of its contacts among the ECoG contacts, or none without a grid."""
        is_ecog = self.kinds == "ecog"
        implant = Implant(np.array(self.names)[is_ecog].tolist(), self.positions[is_ecog], labels)
        grids = (device.contacts.tolist() for device in implant.devices() if device.is_grid)
        return max(grids, key=len, default=[])

    @cached_property
    def _everywhere(self) -> ContactField:
        between = [self.mapped.surface.vertices] if self.mapped else []
        return ContactField(self.head, np.vstack([self.positions, *between]))
