"""The files that make an exported recording valid BIDS."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from wavesim.formats.bids.export_paths import MANUFACTURER, RECORDING, dataset_root
from wavesim.formats.bids.inheritance import bids_name
from wavesim.formats.contact_labels import ContactLabel, described_labels
from wavesim.formats.joined_trials import JoinedTrials
from wavesim.formats.layout import layout_in
from wavesim.formats.text import as_text
from wavesim.version import __version__

BIDS_VERSION = "1.9.0"
#: BIDS's type and unit, by MNE's type.
_TYPES = {
    "eeg": ("EEG", "uV"),
    "ecog": ("ECOG", "uV"),
    "seeg": ("SEEG", "uV"),
    "mag": ("MEGMAG", "T"),
    "grad": ("MEGGRADPLANAR", "T/m"),
}
#: The coil types of 4D, CTF and KIT.
_AXIAL_GRADIOMETERS = (4002, 5001, 6001)
_README = """\
Synthetic signals, simulated by wavesim. No person was recorded.

The trials of a simulation lie end to end. Each is a row of events.tsv, whose trial_type is its
condition, and an annotation named "boundary" marks each join. Filter within trials only.
"""


class Files(NamedTuple):
    """Their texts."""

    #: By name: those of this recording alone.
    own: dict[str, str]
    #: By name: the positions, which a participant's recordings have in common.
    shared: dict[str, str]
    #: By path: those at the root, if the recording lies in a dataset's folders.
    of_dataset: dict[Path, str]


def files_for(trials: JoinedTrials, path: Path) -> Files:
    """Beside a file with any other name than BIDS's, they all start with that name."""
    stem = cap_stem = path.stem
    if found := RECORDING.fullmatch(path.stem):
        stem = path.stem.removesuffix(f"_{found['modality']}")
        cap_stem = found["cap"] + (found["acquisition"] or "")
    own = {
        f"{stem}_{trials.modality}.json": _json(_about_the_recording(trials, path)),
        f"{stem}_channels.tsv": _channels(trials, path),
        f"{stem}_events.tsv": _events(trials),
    }
    cap = {f"{cap_stem}_coordsystem.json": _json(_coordinate_system(trials))}
    if path.suffix != ".fif":  # That has the positions itself.
        cap = {f"{cap_stem}_electrodes.tsv": _electrodes(trials)} | cap
    root = dataset_root(path)
    of_dataset = {} if root is None else _dataset(root)
    return Files(own, cap, of_dataset) if found else Files(own | cap, {}, of_dataset)


def _about_the_recording(trials: JoinedTrials, path: Path) -> dict[str, object]:
    name = bids_name(path)
    first_line = (trials.info["description"] or "").partition("\n")[0]
    reference = first_line.partition("Reference: ")[2] or "n/a"
    types = trials.info.get_channel_types()
    by_modality: dict[str, dict[str, object]] = {
        "eeg": {"EEGReference": reference.partition(";")[0], "EEGChannelCount": types.count("eeg")},
        "ieeg": {
            "iEEGReference": reference.rpartition("contacts: ")[2],
            "ECOGChannelCount": types.count("ecog"),
            "SEEGChannelCount": types.count("seeg"),
        },
        "meg": {
            "DewarPosition": "upright",
            "DigitizedLandmarks": True,
            "DigitizedHeadPoints": False,
            "MEGChannelCount": types.count("mag") + types.count("grad"),
        },
    }
    return {
        "TaskName": name.entities.get("task", path.stem) if name else path.stem,
        "SamplingFrequency": trials.sampling_hz,
        **by_modality[trials.modality],
        "PowerLineFrequency": "n/a",
        "SoftwareFilters": "n/a",
        "RecordingType": "discontinuous" if len(trials.conditions) > 1 else "continuous",
        "Manufacturer": MANUFACTURER,
        "SoftwareVersions": __version__,
    }


def _channels(trials: JoinedTrials, path: Path) -> str:
    cutoffs = dict.fromkeys(
        ("low_cutoff", "high_cutoff") if trials.modality == "ieeg" else (), "n/a"
    )
    rows = []
    for channel, kind in zip(trials.info["chs"], trials.info.get_channel_types(), strict=True):
        name = channel["ch_name"]
        status = "bad" if name in trials.info["bads"] else "good"
        bids_type, unit = _TYPES.get(kind, ("MISC", "n/a"))
        if kind == "mag" and int(channel["coil_type"]) in _AXIAL_GRADIOMETERS:
            bids_type = "MEGGRADAXIAL"
        unit = "V" if unit == "uV" and path.suffix == ".fif" else unit
        rows.append((name, bids_type, unit, *cutoffs.values(), status))
    return _tsv(("name", "type", "units", *cutoffs, "status"), rows)


def _electrodes(trials: JoinedTrials) -> str:
    """List the contacts' devices too, where their names and places do not tell them."""
    columns = ["size"] if trials.modality == "ieeg" else []
    labels = described_labels(trials.info) if columns else {}
    rows = []
    for name, place in trials.places.items():
        label = labels.get(name, ContactLabel())
        stated = (label.group, label.shape, label.hemisphere.upper()) if labels else ()
        cells = [cell or "n/a" for cell in (*("" for _ in columns), *stated)]
        rows.append((name, *place.tolist(), *cells))
    columns += ["group", "type", "hemisphere"] if labels else []
    return _tsv(("name", "x", "y", "z", *columns), rows)


def _events(trials: JoinedTrials) -> str:
    rate = trials.sampling_hz
    rows = [(start / rate, length / rate, text) for start, length, text in trials.marks() if length]
    return _tsv(("onset", "duration", "trial_type"), rows)


def _coordinate_system(trials: JoinedTrials) -> dict[str, object]:
    """MNE's head frame is what BIDS calls CapTrak."""
    if trials.modality == "ieeg":
        return {
            "iEEGCoordinateSystem": "Other",
            "iEEGCoordinateSystemDescription": "MNE's head frame, which is CapTrak's: RAS",
            "iEEGCoordinateUnits": "m",
        }
    key, system = ("MEG", "ElektaNeuromag") if trials.modality == "meg" else ("EEG", "CapTrak")
    about: dict[str, object] = {f"{key}CoordinateSystem": system, f"{key}CoordinateUnits": "m"}
    fiducials = layout_in(trials.info, []).fiducials
    if fiducials is None:
        return about
    landmarks = dict(zip(("LPA", "NAS", "RPA"), fiducials.tolist(), strict=True))
    return about | {
        "AnatomicalLandmarkCoordinates": landmarks,
        "AnatomicalLandmarkCoordinateSystem": system,
        "AnatomicalLandmarkCoordinateUnits": "m",
    }


def _dataset(root: Path) -> dict[Path, str]:
    """Describe a new dataset. One that is described already may hold real recordings."""
    if (root / "dataset_description.json").exists():
        return {}
    about = {
        "Name": root.name,
        "BIDSVersion": BIDS_VERSION,
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "wavesim", "Version": __version__}],
    }
    files = {root / "dataset_description.json": _json(about)}
    return files if any(root.glob("README*")) else files | {root / "README": _README}


def _json(content: Mapping[str, object]) -> str:
    return json.dumps(content, indent=2, ensure_ascii=False) + "\n"


def _tsv(header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(header)
    for row in rows:
        writer.writerow([as_text(cell) if isinstance(cell, str) else cell for cell in row])
    return text.getvalue()
