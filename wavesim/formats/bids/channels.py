"""The types and the status of a recording's channels, from ``channels.tsv``."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import mne

from wavesim.errors import listed
from wavesim.formats.delimited import is_missing
from wavesim.formats.name_matching import match_names
from wavesim.formats.user_tables import Table, is_blank, read_table

_COLUMNS = {"name": ("name",), "type": ("type",), "status": ("status",)}
#: MNE's type, by BIDS's. Any other that is not of MEG is ``misc``.
_TYPES = {
    "eeg": "eeg",
    "eog": "eog",
    "heog": "eog",
    "veog": "eog",
    "ecg": "ecg",
    "emg": "emg",
    "trig": "stim",
    "ecog": "ecog",
    "seeg": "seeg",
    "dbs": "dbs",
}
#: The types that can be analysed, as BIDS's and as MNE's names start.
_BRAIN_TYPES = ("eeg", "ecog", "seeg", "dbs", "megmag", "meggrad", "mag", "grad")


def apply_channels(
    data: "mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked", path: Path, notes: list[str]
) -> None:
    """Set the types and mark the bad channels. Names that do not match are noted."""
    if is_blank(path):
        return
    table = read_table(path, _COLUMNS, ("name",))
    notes += table.notes(unused=())
    names = [row.cells["name"] for row in table.rows]
    listed_as = match_names(data.ch_names, names)
    if not listed_as and len(set(names)) == len(names) == len(data.ch_names):
        notes.append(f"The channels were renamed, in their order, as in {path.name}.")
        data.rename_channels(dict(zip(data.ch_names, names, strict=True)))
        listed_as = {name: name for name in names}
    notes += _mismatches(table, data, listed_as)
    stated = {row.cells["name"]: row.cells["type"].lower() for row in table.rows}
    _set_types(data, {channel: stated[name] for channel, name in listed_as.items()}, path, notes)
    bad = _bad_names(table)
    newly_bad = [channel for channel, name in listed_as.items() if name in bad]
    data.info["bads"] = list(dict.fromkeys([*data.info["bads"], *newly_bad]))


def bad_channels(path: Path, channels: Sequence[str]) -> list[str]:
    """List those of a recording's channels that the table calls bad."""
    table = read_table(path, _COLUMNS, ("name",))
    bad = _bad_names(table)
    listed_as = match_names(channels, (row.cells["name"] for row in table.rows))
    return [channel for channel, name in listed_as.items() if name in bad]


def _bad_names(table: Table) -> list[str]:
    return [row.cells["name"] for row in table.rows if row.cells["status"].lower() == "bad"]


def _mismatches(
    table: Table, data: "mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked", listed_as: Mapping[str, str]
) -> list[str]:
    file = table.path.name
    matched = set(listed_as.values())
    bad = _bad_names(table)
    unmatched = [row.cells for row in table.rows if row.cells["name"] not in matched]
    absent = [
        cells["name"]
        for cells in unmatched
        if cells["name"] not in bad and (cells["type"].lower() or "eeg").startswith(_BRAIN_TYPES)
    ]
    kinds = zip(data.ch_names, data.get_channel_types(), strict=True)
    unlisted = [name for name, kind in kinds if name not in listed_as and kind in _BRAIN_TYPES]
    counts = Counter(row.cells["name"] for row in table.rows)
    statuses = (row.cells["status"] for row in table.rows)
    odd = {
        word for word in statuses if word.lower() not in ("good", "bad") and not is_missing(word)
    }
    findings = {
        f"In {file}, but not in the recording": absent,
        f"Bad in {file}, but no one channel has that name": [n for n in bad if n not in matched],
        f"In the recording, but not in {file}": unlisted,
        f"Twice in {file}, and bad if either row says so": [n for n in counts if counts[n] > 1],
        f"Only the status 'bad' in {file} leaves a channel out, and not": sorted(odd),
    }
    return [f"{words}: {listed(names)}." for words, names in findings.items() if names]


def _set_types(
    data: "mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked",
    stated: Mapping[str, str],
    path: Path,
    notes: list[str],
) -> None:
    """MEG channels keep the file's own types, which tell their coils apart."""
    present = dict(zip(data.ch_names, data.get_channel_types(), strict=True))
    types = {
        channel: _TYPES.get(word, "misc")
        for channel, word in stated.items()
        if word not in ("", "n/a", "ref", "unknown", "nan") and not word.startswith("meg")
    }
    if set(types.values()) == {"misc"} and len(types) == len(data.ch_names):
        notes.append(f"{path.name} gives no channel a known type, so its types were ignored.")
        return
    changed = {name: kind for name, kind in types.items() if kind != present[name]}
    if others := [name for name in changed if present[name] == "eeg" and types[name] != "ecog"]:
        notes.append(f"Channels left out as not EEG, by {path.name}: {listed(others, 24)}.")
    data.set_channel_types(changed, on_unit_change="ignore", verbose="error")
