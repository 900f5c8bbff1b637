"""What the tables beside a recording say of its channels, positions and events."""

from dataclasses import dataclass, field
from pathlib import Path

import mne

from wavesim.errors import InputError, listed
from wavesim.formats.bids.channels import apply_channels, bad_channels
from wavesim.formats.bids.contact_channels import channel_tables
from wavesim.formats.bids.events import Events, event_tables, read_events
from wavesim.formats.bids.inheritance import sidecars


@dataclass(frozen=True, eq=False)
class Sidecars:
    """What a recording's own object cannot hold."""

    electrodes: Path | None = None
    events: Events = field(default_factory=dict)
    #: Why ``events.tsv`` cannot be used. It matters only if events are asked for.
    events_fault: InputError | None = None


def apply_sidecars(
    data: "mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked", path: Path, notes: list[str]
) -> Sidecars:
    """Mark the bad channels and set the types, and give the rest. The nearest table counts."""
    channels = sidecars(path, "channels.tsv")[:1]
    electrodes = sidecars(path, "electrodes.tsv")[:1]
    # Trials that are cut have their own events.
    events = list(event_tables(path)) if isinstance(data, mne.io.BaseRaw) else []
    if used := [file.name for file in (*channels, *events, *electrodes)]:
        notes.append(f"Sidecar files: {listed(used)}.")
    for file in channels:
        apply_channels(data, file, notes)
    positions = next(iter(electrodes), None)
    try:
        return Sidecars(positions, read_events(path, notes) if events else {})
    except InputError as error:
        notes.append(f"The events and BAD spans of {events[0].name} were not used: {error.cause}")
        return Sidecars(positions, events_fault=error)


def sidecar_files(path: Path) -> list[Path]:
    """List every sidecar that the analysis of this recording may read."""
    electrodes = sidecars(path, "electrodes.tsv")
    systems = [file for table in electrodes for file in sidecars(table, "coordsystem.json")]
    channels = sidecars(path, "channels.tsv")
    if electrodes and not channels:  # Contacts then take their groups from the other runs' tables.
        channels = channel_tables(electrodes[0])
    return [*channels, *event_tables(path), *electrodes, *systems]


def unmarked_bad_channels(raw: "mne.io.BaseRaw") -> list[str]:
    """List the channels that the sidecar of a Raw's file calls bad, and the Raw does not."""
    path = raw.filenames[0]
    files = sidecars(Path(path), "channels.tsv")[:1] if isinstance(path, str | Path) else []
    try:
        bad = [name for file in files for name in bad_channels(file, raw.ch_names)]
    except InputError:  # The user did not ask for it to be read.
        return []
    return [name for name in bad if name not in raw.info["bads"]]
