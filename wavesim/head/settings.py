"""The settings that choose a head."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal, Self

import mne
import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from wavesim.errors import InputError, listed, suggestion, under
from wavesim.head import anatomy, simnibs
from wavesim.head.cache import cached
from wavesim.head.model import Head
from wavesim.head.template import CONDUCTIVITIES, template_head
from wavesim.settings import ANY_CASE, File, Point, Positive, Settings, lower_case, one_of

_ANATOMIES = ("template", "subject", "surfaces", "mesh", "sphere")


@dataclass(frozen=True, eq=False)
class _Anatomy:
    #: None if only a forward solution is given.
    head: Head | None
    #: The offset from FreeSurfer's surface RAS, if one was applied.
    c_ras: np.ndarray | None = None


def _forward_file(value: object) -> object:
    """A scenario holds only plain data, so a Forward object goes to a file in the cache."""
    if not isinstance(value, mne.Forward):
        return value
    content = (value["sol"]["data"], value["source_rr"], value["mri_head_t"]["trans"])
    return cached(
        "user-fwd.fif",
        (*content, *value.ch_names),
        lambda: value,
        lambda path, forward: mne.write_forward_solution(path, forward, verbose="error"),
        lambda path: path,
    )


def head_keys(value: object) -> object:
    """Let the word ``template`` stand for no keys."""
    if isinstance(value, str) and lower_case(value) != "template":
        raise InputError(f"must be 'template' or a group of keys, not '{value}'.")
    return {} if isinstance(value, str) else value


def _lower_case_keys(value: object) -> object:
    if not isinstance(value, Mapping):
        return value
    return {lower_case(str(key)): entry for key, entry in value.items()}


class Surfaces(Settings):
    """Closed surfaces in FreeSurfer, GIFTI, STL, PLY, OBJ or OFF files, in mm or m."""

    inner_skull: File
    """Round the brain."""
    outer_skull: File
    """Between skull and scalp."""
    scalp: File
    """The skin."""


class Cortex(Settings):
    """Cortical surfaces, best at mid-thickness, in the same formats and the head's frame."""

    left: File | None = None
    """The left hemisphere."""
    right: File | None = None
    """The right hemisphere."""


class Sphere(Settings):
    """Concentric spheres round the origin."""

    radii_mm: Point = (80.0, 86.0, 93.0)
    """Of the brain, the skull and the scalp."""
    cortex_radius_mm: Positive = 70.0
    """Of the smooth cortex."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if (np.diff([self.cortex_radius_mm, *self.radii_mm]) < 1).any():
            raise InputError("cortex_radius_mm and the three radii_mm must each rise by 1 or more.")
        return self


class Fiducials(Settings):
    """In the head's MRI frame."""

    lpa: Point
    """The left preauricular point."""
    nasion: Point
    """The bridge of the nose."""
    rpa: Point
    """The right preauricular point."""

    @model_validator(mode="after")
    def _triangle(self) -> Self:
        to_left, to_right = np.subtract([self.lpa, self.rpa], self.nasion)
        if np.linalg.norm(np.cross(to_left, to_right)) < 1000:
            raise InputError("must be three points in millimetres, well apart and not in a line.")
        return self


class HeadSettings(Settings):
    """The head that all generators share. Give one of the first five keys, `forward`, or both."""

    template: Annotated[Literal["fsaverage"] | None, ANY_CASE] = None
    """The bundled anatomy, in MNI coordinates. It is the default."""
    subject: File | None = None
    """The folder of a FreeSurfer subject that has MNE's BEM surfaces."""
    surfaces: Surfaces | None = None
    """Three separate files."""
    mesh: File | None = None
    """A SimNIBS head mesh or m2m folder."""
    sphere: Sphere | None = None
    """A layered sphere; `{}` takes its defaults."""
    forward: Annotated[File | None, BeforeValidator(_forward_file)] = None
    """An MNE forward solution, or in Python an `mne.Forward`. It gives gains and electrodes."""
    cortex: Cortex = Cortex()
    """In place of the head's own cortex, if it has one."""
    trans: File | None = None
    """MNE's head-to-MRI transform, which places digitised electrodes."""
    fiducials_mm: Fiducials | None = None
    """By default the head's own, or else an estimate from its shape."""
    conductivity_s_m: Annotated[dict[str, Positive], BeforeValidator(_lower_case_keys)] = Field(
        default_factory=dict
    )
    """By `brain`, `skull` and `scalp`. For a mesh, by SimNIBS's tissue tags or names."""

    @model_validator(mode="before")
    @classmethod
    def _defaults(cls, data: object) -> object:
        if not isinstance(data, Mapping):
            return data
        if all(data.get(key) is None for key in (*_ANATOMIES, "forward")):
            data = {**data, "template": "fsaverage"}
        sigmas = _lower_case_keys(data.get("conductivity_s_m", {}))
        if data.get("mesh") is None and isinstance(sigmas, Mapping):
            data = {**data, "conductivity_s_m": {**CONDUCTIVITIES, **sigmas}}
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        one_of(self, *_ANATOMIES, required=False)
        one_of(self, "forward", "trans", required=False)
        for name in self.conductivity_s_m:
            with under("conductivity_s_m", name):
                self._tissue(name)
        return self

    def _tissue(self, name: str) -> int:
        numbers = {word: i for i, word in enumerate(CONDUCTIVITIES)}
        if self.mesh:
            numbers = {tissue.name: tag for tag, tissue in simnibs.TISSUES.items()}
            numbers |= {str(tag): tag for tag in range(simnibs.FIRST_ELECTRODE_TAG)}
        if name not in numbers:
            raise InputError(f"unknown tissue. {suggestion(name, numbers)}")
        return numbers[name]

    def load(self, notes: list[str]) -> Head:
        """Read and check the anatomy."""
        marks = self.fiducials_mm
        fiducials = np.array([marks.lpa, marks.nasion, marks.rpa]) / 1000 if marks else None
        loaded = self._anatomy(fiducials, notes)
        head = loaded.head
        if self.forward:
            with under("forward"):
                forward = anatomy.forward_head(self.forward, notes)
            head = head or forward
            cortex = forward.cortex or head.cortex
            head = replace(head, lead_field=forward.lead_field, cortex=cortex, trans=forward.trans)
        assert head is not None
        if self.own_cortex and not self.surfaces:
            with under("cortex"):
                to_scanner = bool(self.mesh)
                cortex = anatomy.read_surfaces(self.own_cortex, to_scanner, notes).by_name
            head = replace(head, cortex=cortex)
        if self.trans:
            with under("trans"):
                trans = anatomy.read_trans(self.trans)
            trans[:3, 3] += 0 if loaded.c_ras is None else loaded.c_ras  # It leads to surface RAS.
            head = replace(head, trans=trans)
        if fiducials is None:
            fiducials = head.fiducials
        return replace(head, conductivities=self._conductivities(head), fiducials=fiducials)

    @property
    def own_cortex(self) -> dict[str, str]:
        """The files in `cortex`, by side."""
        return self.cortex.model_dump(exclude_none=True)

    def _anatomy(self, fiducials: np.ndarray | None, notes: list[str]) -> _Anatomy:
        if self.subject:
            with under("subject"):
                return _Anatomy(anatomy.subject_head(Path(self.subject), fiducials, notes))
        if self.mesh:
            with under("mesh"):
                return _Anatomy(simnibs.mesh_head(Path(self.mesh), fiducials, notes))
        if self.surfaces:
            with under("surfaces"):
                files = self.surfaces.model_dump() | self.own_cortex
                surfaces = anatomy.read_surfaces(files, to_scanner=not self.forward, notes=notes)
                frame = "the surfaces' coordinates" if surfaces.c_ras is None else "scanner RAS"
                head = anatomy.shell_head(frame, surfaces.by_name, fiducials, notes)
                return _Anatomy(head, surfaces.c_ras)
        if self.sphere:
            radii = [radius / 1000 for radius in self.sphere.radii_mm]
            with under("sphere"):
                return _Anatomy(anatomy.sphere_head(radii, self.sphere.cortex_radius_mm / 1000))
        return _Anatomy(template_head() if self.template else None)

    def _conductivities(self, head: Head) -> np.ndarray:
        sigmas = head.conductivities.copy()
        if not len(sigmas):  # A forward solution alone has no tissues.
            return sigmas
        present = np.flatnonzero(np.bincount(head.volume().tissues)) if self.mesh else range(3)
        for name, value in self.conductivity_s_m.items():
            tissue = self._tissue(name)
            if tissue not in present:
                cause = f"the mesh has no such tissue, only tags {listed(map(str, present))}."
                raise InputError(cause, ("conductivity_s_m", name))
            sigmas[tissue] = value
        unknown = [str(tag) for tag in present if np.isnan(sigmas[tag])]
        if self.mesh and unknown:
            cause = f"SimNIBS has no default for tag {listed(unknown)} of the mesh. Give one."
            raise InputError(cause, ("conductivity_s_m",))
        return sigmas
