"""The settings that choose intracranial contacts."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from mne.transforms import apply_trans
from pydantic import BeforeValidator, Field, model_validator
from scipy.spatial import KDTree

from wavesim.errors import InputError, listed, under
from wavesim.formats.axes import to_ras
from wavesim.formats.contact_labels import ContactLabel
from wavesim.formats.contact_names import derivations
from wavesim.formats.contacts import read_contacts
from wavesim.formats.layout import Layout
from wavesim.head.cap import Cap
from wavesim.head.contact_devices import Implant, by_stem
from wavesim.head.contact_units import in_metres
from wavesim.head.contacts import Contacts
from wavesim.head.electrodes import names_for_fif, reference_word
from wavesim.head.implants import Grid, Shaft, lifted
from wavesim.head.inner_skull import inner_skull
from wavesim.head.layouts import Unit
from wavesim.head.mapped_sensors import MIN_ROWS
from wavesim.head.model import Head
from wavesim.settings import ANY_CASE, File, Settings

#: A contact may be so far outside the inner skull, in metres: such surfaces are often too small.
_MOST_OUTSIDE = 0.006
#: ECoG lies on the pia, and so usually within this of the cortex.
_ON_THE_CORTEX = 0.008
_MOST_BURIED = 0.1
#: A shaft is straight to within this, and ends so much deeper than it starts.
_STRAIGHT, _DEEPER = 0.002, 0.01


class IntracranialSettings(Settings):
    """ECoG and sEEG contacts. They see generators that are made of dipoles."""

    file: File | None = None
    """A FIF file, or a table of names and positions such as BIDS's `electrodes.tsv`."""
    unit: Unit = "auto"
    """The file's unit. `auto` takes what it states, or else goes by its geometry: m, cm or mm."""
    frame: Annotated[Literal["auto", "head", "mri"], ANY_CASE] = "auto"
    """Of the file. `auto` is MNE's head frame for FIF, and the head's MRI frame for a table."""
    placement: Annotated[Literal["as_given", "lift"], ANY_CASE] = "as_given"
    """`lift` moves a file's grids and strips that lie under the cortex out to its envelope."""
    grid: Grid | None = None
    """A grid to lay on the cortex."""
    shafts: Annotated[tuple[Shaft, ...], Field(max_length=26)] = ()
    """Depth electrodes."""
    reference: Annotated[str, BeforeValidator(reference_word)] = "none"
    """`none` (the scalp's mean), `average` over all contacts, or a contact."""

    @model_validator(mode="after")
    def _has_contacts(self) -> Self:
        if not (self.file or self.grid or self.shafts):
            raise InputError("needs a 'file', a 'grid' or 'shafts'.")
        return self

    def contacts(self, head: Head, notes: list[str]) -> Contacts:
        """In this head."""
        inner_skull(head)
        found: list[tuple[str, ContactLabel, np.ndarray]] = []
        if self.file:
            with under("file"):
                found += self._of_the_file(Path(self.file), head, notes)
        if self.grid:
            with under("grid"):
                label = ContactLabel(self.grid.name, "grid")
                found += [(name, label, at) for name, at in self.grid.contacts(head).items()]
        for index, shaft in enumerate(self.shafts):
            with under("shafts", index):
                places = _inside(shaft.places(index), head, notes)
            found += [(name, ContactLabel(shape="depth"), at) for name, at in places.items()]
        typed, labels, positions = zip(*found, strict=True)
        if len(set(typed)) < len(typed):
            raise InputError("two of its grids or shafts have one name. Give each its own.")
        cap = Cap(names_for_fif(typed, notes), np.array(positions))
        reference = self.reference
        if reference not in ("none", "average"):
            with under("reference"):
                reference = cap.names[cap.index(reference)]
        if not head.shells:
            notes.append("For the contacts, the mesh is an even brain in an insulating skull.")
        kinds = np.array([label.kind for label in labels])
        by_name = dict(zip(cap.names, labels, strict=True))
        return Contacts(head, cap.names, kinds, cap.positions, reference, by_name)

    def _of_the_file(
        self, path: Path, head: Head, notes: list[str]
    ) -> list[tuple[str, ContactLabel, np.ndarray]]:
        contacts = read_contacts(path, notes)
        layout = _without_bipolar(in_metres(contacts, self.unit, notes), notes)
        if (layout.frame if self.frame == "auto" else self.frame) == "head":
            layout = layout.moved(lambda points: apply_trans(np.linalg.inv(head.to_head), points))
            if head.trans is None:
                notes.append(
                    "The contacts were placed by the head's fiducials, which can be centimetres "
                    "off. Give the subject's own head, with head.trans."
                )
        elif self.frame == "auto":
            layout = _in_the_heads_axes(layout, head, notes)
        places = _inside(layout.places, head, notes)
        labels = {name: contacts.labels.get(name, ContactLabel()) for name in places}
        if unknown := {name: place for name, place in places.items() if not labels[name].shape}:
            shapes = _shapes_by_geometry(unknown, labels, head, notes)
            labels |= {name: replace(labels[name], shape=shapes[name]) for name in unknown}
        ecog = [name for name in places if labels[name].kind == "ecog"]
        if head.cortex:
            places |= self._unburied({name: places[name] for name in ecog}, labels, head, notes)
        on_the_pia = [places[name] for name in ecog]
        if on_the_pia and head.cortex:
            distance = np.median(KDTree(head.whole_cortex().vertices).query(on_the_pia)[0])
            if distance > _ON_THE_CORTEX:
                notes.append(
                    f"The ECoG contacts are typically {1000 * distance:.0f} mm from this cortex, "
                    "so they are probably of another head or frame."
                )
        return [(name, labels[name], place) for name, place in places.items()]

    def _unburied(
        self,
        places: dict[str, np.ndarray],
        labels: Mapping[str, ContactLabel],
        head: Head,
        notes: list[str],
    ) -> dict[str, np.ndarray]:
        """The brain sinks in surgery, so contacts found by CT often lie inside that of the MRI."""
        names = np.array(list(places))
        cortex = head.whole_cortex()
        moved: dict[str, np.ndarray] = {}
        for lead, rows in _leads(places, labels).items():
            points = np.array([places[name] for name in names[rows]])
            buried = np.count_nonzero(cortex.depths(points) > 0)
            if buried <= _MOST_BURIED * len(rows):
                continue
            start = (
                f"{buried} of the {len(rows)} ECoG contacts of {lead} lie under the cortex's middle"
            )
            if self.placement == "as_given":
                notes.append(
                    f"{start}, where the sign is reversed. 'placement: lift' corrects that."
                )
                continue
            outside = lifted(points, cortex)
            shift = np.median(np.linalg.norm(outside - points, axis=1))
            notes.append(f"{start}, so all were lifted, typically by {1000 * shift:.0f} mm.")
            moved |= dict(zip(names[rows].tolist(), outside, strict=True))
        return moved


def _in_the_heads_axes(layout: Layout, head: Head, notes: list[str]) -> Layout:
    """As far as the table's coordinate system says that they differ."""
    system = layout.system
    if re.match("mni|icbm|tal|fsaverage", system, re.I) and not head.is_template:
        raise InputError(
            f"its positions are in {system}, and this head is in {head.frame}. Convert them, or "
            "use the template. 'frame: mri' takes them as they are."
        )
    if system.casefold() in ("acpc", "scanras") and head.frame != "scanner RAS":
        notes.append(
            f"The contacts' {system} coordinates were taken as {head.frame}. If those differ, as "
            "FreeSurfer's do by c_ras, convert them first."
        )
    turn = to_ras(layout.axes or head.axes) @ to_ras(head.axes).T
    return layout.moved(lambda points: points @ turn)


def _inside(places: dict[str, np.ndarray], head: Head, notes: list[str]) -> dict[str, np.ndarray]:
    """A shaft's last contacts often lie in the bone or the bolt."""
    depths = inner_skull(head).depths(np.array(list(places.values())))
    outside = [name for name, depth in zip(places, depths, strict=True) if depth < -_MOST_OUTSIDE]
    if len(outside) > 0.3 * len(places):
        raise InputError(
            f"{len(outside)} of {len(places)} contacts lie outside the inner skull, by up to "
            f"{-1000 * depths.min():.0f} mm. Check their frame, their unit and the head."
        )
    if outside:
        notes.append(f"Not recorded, as outside the inner skull: {listed(outside)}.")
    return {name: place for name, place in places.items() if name not in outside}


def _without_bipolar(layout: Layout, notes: list[str]) -> Layout:
    """Leave out the rows that are channels such as ``G1-G2``, which no point can simulate."""
    bipolar = [name for name, pair in derivations(layout.names).items() if pair.is_bipolar]
    if len(bipolar) == len(layout.names):
        raise InputError(
            f"{listed(bipolar, 3)} are bipolar channels. A difference between two contacts has no "
            "single place. List the contacts themselves."
        )
    if bipolar:
        notes.append(f"Not recorded, as bipolar channels have no single place: {listed(bipolar)}.")
    return layout.without(bipolar)


def _leads(
    places: dict[str, np.ndarray], labels: Mapping[str, ContactLabel]
) -> dict[str, np.ndarray]:
    """Gather contacts by the stem of their names, and by device where a stem is on several."""
    names = np.array(list(places))
    points = np.array(list(places.values()))
    leads = {}
    for stem, rows in by_stem(list(places)).items():
        devices = Implant(names[rows].tolist(), points[rows], labels).devices()
        if (
            _is_straight(points[rows])
            or sum(len(each.contacts) >= MIN_ROWS for each in devices) < 2
        ):
            leads[stem] = rows
        else:
            leads |= {each.span: rows[each.contacts] for each in devices}
    return leads


def _is_straight(points: np.ndarray) -> bool:
    spreads = np.linalg.svdvals(points - points.mean(axis=0)) / np.sqrt(len(points))
    return bool(np.linalg.norm(spreads[1:]) < _STRAIGHT)


def _shapes_by_geometry(
    places: dict[str, np.ndarray], labels: Mapping[str, ContactLabel], head: Head, notes: list[str]
) -> dict[str, str]:
    """A shaft is straight and goes inward. All else lies on the cortex."""
    names = np.array(list(places))
    points = np.array(list(places.values()))
    depths = inner_skull(head).depths(points)
    shapes = dict.fromkeys(places, "surface")
    shafts = []
    for lead, rows in _leads(places, labels).items():
        if _is_straight(points[rows]) and np.ptp(depths[rows]) > _DEEPER:
            shapes |= dict.fromkeys(names[rows].tolist(), "depth")
            shafts.append(lead)
    notes.append(
        f"Without a 'type', contacts are ECoG. Shafts by their shape: {listed(shafts) or 'none'}."
    )
    return shapes
