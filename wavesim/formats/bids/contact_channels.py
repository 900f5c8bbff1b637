"""What ``channels.tsv`` adds to a table of contacts: groups, types and bipolar references."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from wavesim.errors import InputError
from wavesim.formats.bids.inheritance import bids_name
from wavesim.formats.contact_labels import LABEL_COLUMNS, ContactLabel, label_of
from wavesim.formats.contact_names import split_name
from wavesim.formats.name_matching import match_names
from wavesim.formats.user_tables import read_table


def with_channel_tables(
    labels: Mapping[str, ContactLabel], tables: Sequence[Path], notes: list[str]
) -> dict[str, ContactLabel]:
    """Add what these ``channels.tsv`` files say, as far as they agree.

    A ``group`` in the electrodes' own table counts before theirs.
    """
    if not tables:
        return dict(labels)
    stated: dict[str, list[ContactLabel]] = {name: [] for name in labels}
    for path in tables:
        try:
            of_channels = _channel_labels(path)
        except InputError as error:  # It may be that of another recording.
            notes.append(f"No groups were taken from {path.name}: {error.cause}")
            continue
        for contact, channel in match_names(labels, of_channels).items():
            stated[contact].append(of_channels[channel])
    has_own_groups = any(label.group for label in labels.values())
    merged = {}
    for name, label in labels.items():
        groups = {each.group for each in stated[name]} - {""}
        shapes = {each.shape for each in stated[name]} - {""}
        merged[name] = replace(
            label,
            group=groups.pop() if len(groups) == 1 and not has_own_groups else label.group,
            shape=label.shape or (shapes.pop() if len(shapes) == 1 else ""),
            is_bipolar={each.is_bipolar for each in stated[name]} == {True},
        )
    if not has_own_groups and any(label.group for label in merged.values()):
        notes.append("The contacts' groups were taken from channels.tsv.")
    return merged


def channel_tables(electrodes: Path) -> list[Path]:
    """List the ``channels.tsv`` of each recording that a table of electrodes applies to."""
    if not electrodes.name.endswith("_electrodes.tsv"):
        return []
    name = bids_name(electrodes)
    entities = (
        {key: value for key, value in name.entities.items() if key != "space"} if name else {}
    )
    if not entities:
        own = electrodes.with_name(electrodes.name.replace("_electrodes.tsv", "_channels.tsv"))
        return [own] if own.is_file() else []
    names = {path: bids_name(path) for path in sorted(electrodes.parent.glob("*_channels.tsv"))}
    return [path for path, own in names.items() if own and entities.items() <= own.entities.items()]


def _channel_labels(path: Path) -> dict[str, ContactLabel]:
    columns = LABEL_COLUMNS | {"name": ("name",), "reference": ("reference",)}
    rows = {row.cells["name"]: row for row in read_table(path, columns, ("name",)).rows}
    references = {name: row.cells["reference"] for name, row in rows.items()}
    bipolar = _bipolar_by_reference(references)
    return {name: replace(label_of(row), is_bipolar=name in bipolar) for name, row in rows.items()}


def _bipolar_by_reference(references: Mapping[str, str]) -> Sequence[str]:
    """Find the channels whose reference is called bipolar, or is the next contact."""
    found = []
    for name, reference in references.items():
        own, other = split_name(name), split_name(reference)
        is_of_the_device = other.number is not None and own.stem == other.stem
        is_its_own = list(references.values()).count(reference) <= 2
        if "bipolar" in reference.casefold() or (is_of_the_device and is_its_own):
            found.append(name)
    return found
