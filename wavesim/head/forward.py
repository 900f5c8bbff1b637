"""MNE's forward solutions as heads."""

from dataclasses import replace
from typing import NoReturn

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans

from wavesim.errors import InputError, reading
from wavesim.formats.meg_sensors import MegSensors
from wavesim.formats.reader_warnings import noting_warnings
from wavesim.geometry.checks import repaired
from wavesim.geometry.sphere import Sphere, fit_sphere
from wavesim.geometry.surface import Surface, unit_sphere
from wavesim.head.anatomy import transformed
from wavesim.head.cache import cached
from wavesim.head.cache_files import USER_FORWARD
from wavesim.head.lead_field import LeadField, MegGains
from wavesim.head.model import SIDES, Head
from wavesim.head.registration import scanner_offset

#: The median distance from a scalp at which electrodes are of another head or frame, in metres.
_OFF_THE_SCALP = 0.006


def forward_file(value: object) -> object:
    """A scenario holds only plain data, so a Forward object goes to a file in the cache."""
    if not isinstance(value, mne.Forward):
        return value
    electrodes = np.array([channel["loc"][:3] for channel in value["info"]["chs"]])
    content = (value["sol"]["data"], value["source_rr"], value["mri_head_t"]["trans"], electrodes)
    return cached(
        f"{USER_FORWARD}.fif",
        (*content, value["source_nn"], *value.ch_names),
        lambda: _with_present_gains(value),
        lambda path, forward: mne.write_forward_solution(path, forward, verbose="error"),
        lambda path: path,
    )


def _with_present_gains(forward: mne.Forward) -> mne.Forward:
    """MNE writes the gains that it computed, and not those that were put in their place."""
    is_fixed = mne.forward.is_fixed_orient(forward)
    gains = forward["sol"]["data"]
    directions = forward["source_nn"].reshape(forward["nsource"], -1, 3)
    if gains.shape != (forward["nchan"], directions.size // 3):
        raise InputError(f"its gains are {gains.shape}, which its channels and sources are not.")
    computed = forward["_orig_sol"]
    if computed.shape[1] != 3 * forward["nsource"]:
        raise InputError("has fixed orientations. Compute it with free ones.")
    gains = gains.reshape(len(gains), forward["nsource"], -1)
    along_axes = np.einsum("csd,sdx->csx", gains, directions)
    if is_fixed:  # If each channel was only scaled, the other directions still hold.
        free = computed.reshape(len(gains), -1, 3)
        normal = np.einsum("csx,sx->cs", free, directions[:, 0])
        scales = np.vecdot(normal, gains[..., 0]) / np.vecdot(normal, normal).clip(1e-300)
        errors = scales[:, None] * normal - gains[..., 0]
        if np.linalg.norm(errors) < 1e-4 * np.linalg.norm(gains):
            along_axes = scales[:, None, None] * free
    forward = forward.copy()
    forward["_orig_sol"] = along_axes.reshape(len(gains), -1)
    return forward


def forward_head(path: str, notes: list[str]) -> Head:
    """The gains, electrodes and cortex of an MNE forward solution. Its scalp is only a sphere."""
    with reading(path, "a forward solution"), noting_warnings(notes):
        forward = mne.read_forward_solution(path)
        if not len(mne.pick_types(forward["info"], eeg=True, meg=True, ref_meg=False, exclude=[])):
            raise InputError("has no EEG channels, and no MEG.")
        if forward["sol"]["ncol"] != 3 * forward["nsource"]:
            raise InputError("has fixed orientations. Compute it with free ones.")
        forward = mne.convert_forward_solution(forward, surf_ori=False)
        trans = np.linalg.inv(forward["mri_head_t"]["trans"])
        to_mri = trans if forward["coord_frame"] == FIFF.FIFFV_COORD_HEAD else np.eye(4)
        channels = forward["info"]["chs"]
        places = {c["ch_name"]: c["loc"][:3] for c in channels if c["kind"] == FIFF.FIFFV_EEG_CH}
        names = tuple(name for name in forward["sol"]["row_names"] if name in places)
        electrodes = apply_trans(trans, np.reshape([places[name] for name in names], (-1, 3)))
        lead_field = _lead_field(forward, names, electrodes, to_mri)
        meg = None
        if any(channel["kind"] == FIFF.FIFFV_MEG_CH for channel in channels):
            sensors = MegSensors.of(forward["info"])
            origins, _ = sensors.moved(trans)
            meg = MegGains(sensors, _lead_field(forward, sensors.names, origins, to_mri))
        remarks: list[str] = []
        cortex = {
            side: repaired(apply_trans(to_mri, space["rr"]), space["tris"], False, remarks)
            for side, space in zip(SIDES, forward["src"], strict=False)
            if space["type"] == "surf"
        }
    notes += [f"A hemisphere of the forward solution {remark}" for remark in remarks]
    notes.append("Each dipole has the gain of the nearest source of the forward solution.")
    if len(names) > 3 and np.linalg.matrix_rank(lead_field.values[:, 0], rtol=1e-4) == 1:
        notes.append("Its gains have one orientation, so only that part of a dipole is seen.")
    sphere = fit_sphere(electrodes) if names else _round(lead_field.sources)
    ball = unit_sphere(4)
    fiducials_in_head = 0.85 * sphere.radius * np.array([[-1, 0, 0], [0, 1.2, 0], [1, 0, 0]])
    return Head(
        frame="the forward solution's MRI frame",
        scalp=Surface(sphere.centre + sphere.radius * ball.vertices, ball.faces),
        fiducials=apply_trans(trans, fiducials_in_head),
        conductivities=np.empty(0),
        volume=_no_volume,
        cortex=cortex,
        lead_field=lead_field,
        trans=trans,
        meg=meg,
    )


def _lead_field(
    forward: mne.Forward, names: tuple[str, ...], places: np.ndarray, to_mri: np.ndarray
) -> LeadField:
    rows = [forward["sol"]["row_names"].index(name) for name in names]
    values = forward["sol"]["data"][rows].reshape(len(names), forward["nsource"], 3)
    sources = apply_trans(to_mri, forward["source_rr"])
    return LeadField(names, places, sources, values @ to_mri[:3, :3].T)


def _round(sources: np.ndarray) -> Sphere:
    """A head of the usual size."""
    return Sphere((sources.min(axis=0) + sources.max(axis=0)) / 2, 0.095)


def with_forward(
    head: Head, forward: Head, to_scanner: np.ndarray | None, notes: list[str]
) -> Head:
    """An anatomy with the gains, electrodes and any cortex of a forward solution, in its frame."""
    gains = forward.lead_field
    assert gains is not None and forward.trans is not None
    if to_scanner is None:
        move = np.eye(4)
        if gains.names:
            move[:3, 3] = scanner_offset(gains.electrodes, head, "head.forward", notes)
    else:
        move = to_scanner
    lead_field = gains.moved(move)
    distance = np.median(np.abs(head.scalp.depths(lead_field.electrodes))) if gains.names else 0
    if distance > _OFF_THE_SCALP:
        notes.append(
            f"The forward solution's electrodes are typically {1000 * distance:.0f} mm from this "
            "head's scalp, so the two are of different heads or frames. Only what uses the forward "
            "solution's own gains can be trusted."
        )
    meg = forward.meg and replace(forward.meg, lead_field=forward.meg.lead_field.moved(move))
    cortex = {side: transformed(surface, move) for side, surface in forward.cortex.items()}
    trans = move @ forward.trans
    return replace(head, lead_field=lead_field, cortex=cortex or head.cortex, trans=trans, meg=meg)


def _no_volume() -> NoReturn:
    raise InputError("a forward solution has no conductor. Add head.subject, surfaces or mesh.")
