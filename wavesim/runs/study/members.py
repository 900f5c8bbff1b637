"""Which recordings a study has, and whose they are."""

import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from wavesim.errors import DoubtfulResult, InputError, listed, suggestion
from wavesim.formats.bids.dataset import dataset_of, entity, participants_table
from wavesim.formats.delimited import column_name
from wavesim.formats.recording_files import is_recording
from wavesim.formats.split_files import first_part
from wavesim.runs.scenario import Scenario
from wavesim.runs.study.design import read_design
from wavesim.runs.study.discovery import recordings_in
from wavesim.runs.study.labels import Labels, plain_label
from wavesim.runs.study.name_patterns import labels_by_name
from wavesim.runs.study.participants import read_groups
from wavesim.runs.study.stages import last_stages

T = TypeVar("T")
_ENTITIES = {"participant": "sub", "session": "ses", "task": "task"}
#: A design's columns that tell repeats of one condition apart.
_REPEATS = ("run", "block", "part")


@dataclass(frozen=True, eq=False)
class Member:
    """One recording."""

    #: Its path from the folder that holds them all, or the name of a simulated participant.
    name: str
    source: Path | Scenario
    participant: str
    condition: str = ""
    group: str = ""


@dataclass(frozen=True)
class Selection:
    """What the user said of the files."""

    design: Path | None = None
    #: A pattern such as ``{participant}_{condition}``.
    names: str | None = None
    group_by: str | None = None
    participants: Sequence[str] = ()
    sessions: Sequence[str] = ()
    tasks: Sequence[str] = ()


def members_of(
    paths: Sequence[Path], selection: Selection, sensors: str, notes: list[str]
) -> list[Member]:
    """Find and label the recordings in files, folders of files, or BIDS datasets."""
    if selection.design and selection.names:
        raise InputError("give a design table or a pattern of names, and not both.")
    paths = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100 (links keep their names)
    folders = [path for path in paths if path.is_dir() and not is_recording(path)]
    labels = _labelled_files(paths, folders, selection, sensors, notes)
    root = Path(os.path.commonpath([file.parent for file in labels]))
    for key, wanted in (("session", selection.sessions), ("task", selection.tasks)):
        own = [each.others.get(key) or entity(f, _ENTITIES[key]) for f, each in labels.items()]
        labels = dict(filtered(list(labels.items()), own, key, wanted))
    has_ids = any(each.participant for each in labels.values())
    if has_ids and not selection.names and not any(each.condition for each in labels.values()):
        labels = _with_bids_conditions(labels)
    labels = _with_stand_in_names(labels, root, notes)
    people = [each.participant for each in labels.values()]
    labels = dict(filtered(list(labels.items()), people, "participant", selection.participants))
    if not _are_grouped_already(labels, selection.group_by) and (has_ids or selection.group_by):
        labels = _in_groups(labels, folders, selection, notes)
    _require_one_group_each(labels)
    _warn_of_pooling(labels, selection, notes)
    return [
        Member(
            file.relative_to(root).as_posix(), file, each.participant, each.condition, each.group
        )
        for file, each in labels.items()
    ]


def filtered(items: list[T], labels: list[str], key: str, wanted: Sequence[str]) -> list[T]:
    """Keep the items with a wanted label, or all. ``sub-01``, ``01`` and ``1`` are one."""

    def plain(label: str) -> str:
        return plain_label(label, _ENTITIES[key])

    present = {plain(label) for label in labels if label}
    for label in wanted:
        if plain(label) not in present:
            hint = suggestion(label, filter(None, labels)) if present else "No file names one."
            raise InputError(f"there is no {key} '{label}'. {hint}")
    chosen = set(map(plain, wanted))
    pairs = zip(items, labels, strict=True)
    return [item for item, label in pairs if not wanted or (label and plain(label) in chosen)]


def _labelled_files(
    paths: list[Path], folders: list[Path], selection: Selection, sensors: str, notes: list[str]
) -> dict[Path, Labels]:
    """Of a recording's versions take the most processed, unless a design or pattern chooses."""
    files: list[Path] = []
    for path in paths:
        if path not in folders:
            files.append(path)
        elif selection.design or selection.names:
            files += recordings_in(path, sensors, notes)
        else:
            files += last_stages(recordings_in(path, sensors, notes), notes)
    files = _whole_recordings(files, notes)
    if selection.design:
        labels = read_design(selection.design, files, selection.group_by, notes)
        return {file: labels[file] for file in _whole_recordings(list(labels), notes)}
    if not files:
        raise InputError("name some recordings, a BIDS folder or a scenario, or give --design.")
    if selection.names:
        labels = labels_by_name(selection.names, files, notes)
    else:
        labels = {file: Labels(entity(file, "sub")) for file in files}
    return {file: labels[file] for file in _in_one_format(list(labels), notes)}


def _whole_recordings(files: list[Path], notes: list[str]) -> list[Path]:
    """Any part of a split FIF file opens them all, and either half of an estimate opens both."""
    firsts = {file: first_part(file) for file in files}
    kept: dict[Path, Path] = {}
    for file, first in firsts.items():
        kept.setdefault(first, first if first in firsts else file)
    if later := [file.name for file, first in firsts.items() if file != kept[first]]:
        note = f"Taken for parts of other recordings, and not by themselves: {listed(later, 3)}."
        if note not in notes:
            notes.append(note)
    return list(kept.values())


def _in_one_format(files: list[Path], notes: list[str]) -> list[Path]:
    """A recording that was converted lies there twice under one name, and must count once."""
    firsts: dict[Path, Path] = {}
    copies = [file for file in files if firsts.setdefault(file.with_suffix(""), file) != file]
    if copies:
        notes.append(
            f"Left out, as another format of a recording that was taken: "
            f"{listed((file.name for file in copies), 3)}. Name the files to choose the format."
        )
    return list(firsts.values())


def _with_stand_in_names(
    labels: dict[Path, Labels], root: Path, notes: list[str]
) -> dict[Path, Labels]:
    """Take each file that names no participant for a person of its own."""
    unnamed = {
        f: f.relative_to(root).as_posix() for f, each in labels.items() if not each.participant
    }
    if unnamed:
        which = (
            "" if len(unnamed) == len(labels) else f" without sub- ({listed(unnamed.values(), 3)})"
        )
        notes.append(
            f"Each file{which} was taken for another participant. If some are of the same person, "
            "the tests are wrong: say whose each is, with --names or --design."
        )
    return labels | {
        file: replace(labels[file], participant=name) for file, name in unnamed.items()
    }


def _with_bids_conditions(labels: dict[Path, Labels]) -> dict[Path, Labels]:
    """Tasks and sessions are conditions if they vary. A participant's runs are pooled."""
    prefixes = {"task": "", "ses": "ses-"}
    varying = [key for key in prefixes if len({entity(file, key) for file in labels}) > 1]

    def condition(file: Path) -> str:
        return "/".join(prefixes[key] + (entity(file, key) or "none") for key in varying)

    return {file: replace(each, condition=condition(file)) for file, each in labels.items()}


def _are_grouped_already(labels: dict[Path, Labels], group_by: str | None) -> bool:
    if group_by:
        return any(column_name(group_by) in each.others for each in labels.values())
    return any(each.group for each in labels.values())


def _in_groups(
    labels: dict[Path, Labels], folders: list[Path], selection: Selection, notes: list[str]
) -> dict[Path, Labels]:
    """Take the groups from the ``participants.tsv`` of each file's dataset."""
    tables = {file: participants_table(file, folders) for file in labels}
    ids = {file: entity(file, "sub") or each.participant for file, each in labels.items()}
    if not selection.design and not selection.names:
        _require_one_dataset_each(labels, tables)
    if selection.group_by and not any(tables.values()):
        columns = {column for each in labels.values() for column in each.others}
        hint = suggestion(selection.group_by, sorted(columns)) if columns else ""
        cause = f"no design or participants.tsv has the column '{selection.group_by}'. {hint}"
        raise InputError(cause.strip(), ("group_by",))
    groups: dict[Path, str] = {}
    for table in filter(None, dict.fromkeys(tables.values())):
        own = {file: ids[file] for file in labels if tables[file] == table}
        by_id = read_groups(table, dict.fromkeys(own.values()), selection.group_by, notes)
        groups |= {file: by_id.get(label, "") for file, label in own.items()}
    if any(groups.values()):
        _require_matching_ids(labels, ids)
    return {file: replace(each, group=groups.get(file, "")) for file, each in labels.items()}


def _require_matching_ids(labels: dict[Path, Labels], ids: dict[Path, str]) -> None:
    """Groups go by the id in a file's name. That is wrong if the user gave it another's id."""
    in_use = set(map(plain_label, ids.values()))
    for file, each in labels.items():
        if plain_label(each.participant) in in_use - {plain_label(ids[file])}:
            raise InputError(
                f"{file.name} is given to the participant '{each.participant}', and "
                "participants.tsv has a group for each of these two ids. Say which counts, in a "
                "design with the column 'group'."
            )


def _require_one_dataset_each(labels: dict[Path, Labels], tables: dict[Path, Path | None]) -> None:
    datasets: dict[str, Path] = {}
    for file, each in labels.items():
        root = dataset_of(file)
        is_described = root and (tables[file] or (root / "dataset_description.json").is_file())
        if root and is_described and datasets.setdefault(each.participant, root) != root:
            raise InputError(
                f"sub-{each.participant} is in two datasets, {datasets[each.participant]} and "
                f"{root}, and may be two people. Say who is who with --design."
            )


def _require_one_group_each(labels: dict[Path, Labels]) -> None:
    groups: dict[str, set[str]] = {}
    for each in labels.values():
        groups.setdefault(each.participant, set()).add(each.group)
    for participant, theirs in groups.items():
        if len(theirs) > 1:
            raise InputError(
                f"the participant '{participant}' is in the groups "
                f"{listed(repr(group) for group in sorted(theirs))}. Give different people "
                "different names, and call what changes within a person a condition."
            )


def _warn_of_pooling(labels: dict[Path, Labels], selection: Selection, notes: list[str]) -> None:
    """Warn where files are averaged that differ in more than their run, as conditions would."""
    pools: dict[tuple[str, str], list[Path]] = {}
    for file, each in labels.items():
        pools.setdefault((each.participant, each.condition), []).append(file)
    for (_, condition), files in pools.items():
        columns = [
            column
            for column in labels[files[0]].others
            if column not in _REPEATS and len({labels[file].others[column] for file in files}) > 1
        ]
        without_runs = {re.sub(r"_run-\d+", "", str(file.with_suffix(""))) for file in files}
        is_intended = selection.design and (
            condition or set(_REPEATS) & set(labels[files[0]].others)
        )
        if columns:
            advice = (
                f"They differ in the column '{columns[0]}': to compare them, call it 'condition'."
            )
        elif len(without_runs) > 1 and not is_intended:
            way = "in a column 'condition'" if selection.design else "with --names or --design"
            advice = f"If they are different conditions, say so {way}."
        else:
            continue
        names = listed((file.name for file in files), 3)
        notes.append(f"Several files were averaged as one condition, such as {names}. {advice}")
        warnings.warn(notes[-1], DoubtfulResult, stacklevel=2)
        return
