"""`study`: checking every recording, measuring those that are left, and writing the folder."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from wavesim import progress
from wavesim.errors import require_choice
from wavesim.runs.batches.fingerprints import json_text
from wavesim.runs.batches.folder import Claim, JobFolder, claimed
from wavesim.runs.batches.record import Record
from wavesim.runs.batches.schedule import Workers
from wavesim.runs.jobs import RecordingJob
from wavesim.runs.loading import load
from wavesim.runs.study.checking import checked, is_of_use, require_any, with_shared_channels
from wavesim.runs.study.chosen_contrasts import chosen_pairs
from wavesim.runs.study.measuring import Job, rows_of
from wavesim.runs.study.members import Selection
from wavesim.runs.study.page import write_page
from wavesim.runs.study.power import study_sizes
from wavesim.runs.study.request import Request, Sources, request_of
from wavesim.runs.study.results import StudyResults
from wavesim.runs.study.samples import measured_of
from wavesim.runs.study.store import Store, StudyInputs
from wavesim.runs.table_files import TABLE_FORMATS, write_table

#: ``--tables none`` leaves these out.
_LONG_TABLES = ("recordings", "contrast_maps")


@dataclass(frozen=True)
class Writing:
    """Where and what to write."""

    folder: Path
    power: bool = False
    tables: str = "csv"
    overwrite: bool = False


def study(
    source: Sources,
    output: str | os.PathLike[str],
    *,
    analysis: Sequence[Mapping[str, object]] = (),
    design: str | os.PathLike[str] | None = None,
    names: str | None = None,
    group_by: str | None = None,
    participants: Sequence[str] = (),
    sessions: Sequence[str] = (),
    tasks: Sequence[str] = (),
    montage: str | os.PathLike[str] | None = None,
    unit: str = "auto",
    axes: str = "auto",
    power: bool = False,
    overwrite: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    contrasts: Sequence[str] = (),
    tables: str = "csv",
    **options: object,
) -> pd.DataFrame:
    """Analyse many recordings, test over their participants, and return ``results.csv``.

    `load` opens the folder's other tables, such as ``contrasts``.

    Parameters
    ----------
    source
        Recordings' files, a folder of them, a BIDS folder, or a scenario with the key ``study``.
    output
        The folder. It keeps each recording's measures, so a later call runs only those whose
        inputs have changed, or that another version of wavesim has measured.
    analysis
        Several analyses, as in a scenario. For one, ``options`` are enough.
    design, names
        Whose each file is: a table of ``file``, ``participant``, ``condition`` and ``group``, or a
        pattern such as ``"{participant}_{condition}"``. BIDS needs neither.
    group_by
        The column of the design or of ``participants.tsv`` that has the groups, if not ``group``.
    participants, sessions, tasks
        Only these.
    montage, unit, axes
        As for `analyze`.
    power
        Whether to estimate the power of smaller studies.
    overwrite
        Whether to compute everything anew, in place of any study that is in the folder.
    workers, scheduler
        As for `sweep`.
    contrasts
        The conditions, intervals or groups to compare, such as ``["task - rest"]``, or
        ``["* - rest"]`` for each against one. Of a kind that is not named, all pairs are compared.
    tables
        ``"csv"``, ``"parquet"``, or ``"none"`` to leave out the long tables.
    **options
        Keys of every analysis, such as ``band="alpha"``, ``method="lag"``, ``events`` (each is a
        condition), ``window_s``, ``intervals_s`` or ``head``.
    """
    filters = (
        [each] if isinstance(each, str) else each for each in (participants, sessions, tasks)
    )
    chosen = [[str(label) for label in labels] for labels in filters]
    selection = Selection(Path(design) if design else None, names, group_by, *chosen)
    entries = [analysis] if isinstance(analysis, Mapping) else analysis
    positions = os.fspath(montage) if montage else None
    job = RecordingJob(Path(), entries, options, positions, None, unit, axes)
    writing = Writing(Path(output), power, tables, overwrite)
    named = [contrasts] if isinstance(contrasts, str) else contrasts
    run_study(request_of(source, selection, job), writing, Workers(workers, scheduler), named)
    return load(output).table("results")


def run_study(
    request: Request, writing: Writing, crew: Workers, contrasts: Sequence[str] = ()
) -> StudyResults:
    """Check, measure, test and write. A recording that fails is tried again by the next call."""
    require_choice("tables", writing.tables, TABLE_FORMATS)
    job = request.job
    if writing.power:
        study_sizes({member.participant: member.group for member in job.members})
    identity = json.loads(json_text({"simulated": request.identity(), **job.identity()}))
    inputs = StudyInputs(request)
    outputs = ["report.html", *_table_files(request, writing).values()]
    differs = partial(_difference, identity)
    claim = Claim("study", identity, differs, outputs, inputs.all(), writing.overwrite)
    with claimed(writing.folder.absolute(), claim) as folder:
        store = Store(folder, inputs, job)
        checks = checked(job, crew, store.checks())
        chosen = chosen_pairs(contrasts, _names_to_compare(job, checks))
        job = with_shared_channels(job, checks)
        records = _measured(job, checks, store, crew)
        results = StudyResults.of(job, records, request.notes, writing.power, chosen)
        store.keep_checks(checks)
        with progress.step("Writing the report"):
            _write(folder, writing, request, results)
    return results


def _names_to_compare(job: Job, checks: Mapping[int, Record]) -> dict[str, list[str]]:
    planned = measured_of(job.members, list(checks.values()))
    conditions = dict.fromkeys(each.condition for each in planned if each.condition)
    groups = dict.fromkeys(member.group for member in job.members if member.group)
    return {"condition": [*conditions], "interval": [*job.intervals_s], "group": [*groups]}


def _measured(job: Job, checks: Mapping[int, Record], store: Store, crew: Workers) -> list[Record]:
    records = {run: check for run, check in checks.items() if not is_of_use(check)}
    records |= store.results(job)
    left = [run for run in checks if run not in records]

    def keep(run: int, record: Record) -> None:
        records[run] = record
        if is_of_use(record):
            store.keep_result(job, run, record)
            store.keep_checks(checks)

    crew.run(
        partial(rows_of, job), left, keep, f"Analysing {len(left)} of {len(checks)} recordings"
    )
    require_any(job, records)
    return [records[run] for run in checks]


def _difference(wanted: dict[str, Any], stored: dict[str, Any]) -> str | None:
    return None if _holds(stored, wanted) else "other options"


def _holds(stored: object, wanted: object) -> bool:
    """Keys that a later release added do not count."""
    if isinstance(stored, dict) and isinstance(wanted, dict):
        return all(key in wanted and _holds(value, wanted[key]) for key, value in stored.items())
    if isinstance(stored, list) and isinstance(wanted, list):
        return len(stored) == len(wanted) and all(map(_holds, stored, wanted))
    return stored == wanted


def _table_files(request: Request, writing: Writing) -> dict[str, str]:
    """Give the file of each table that the study may write."""
    names = ["results", "contrasts", "quality"]
    names += _LONG_TABLES if writing.tables != "none" else []
    names += ["power"] if writing.power else []
    names += ["participants"] if request.simulated else []
    suffix = "parquet" if writing.tables == "parquet" else "csv"
    return {name: f"{name}.{suffix}" for name in names}


def _write(folder: JobFolder, writing: Writing, request: Request, results: StudyResults) -> None:
    tables = results.tables()
    if request.simulated:
        tables["participants"] = request.simulated.draws
    for name, file in _table_files(request, writing).items():
        if name in tables:
            with folder.writing(file) as unfinished:
                write_table(unfinished, [tables[name]])
    with folder.writing("report.html") as unfinished:
        write_page(unfinished, request.title or folder.path.name, request.methods, results)
    failed = results.quality.query("status == 'failed'")["recording"].unique().tolist()
    about = {
        "participants": len(results.samples.groups),
        "failed_recordings": failed,
        "notes": results.notes,
        "study": json.loads(json_text(request.job.identity())),
    }
    folder.finish(about)
