"""`bench`: which marks are missing, making them, and writing the folder."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from wavesim import progress
from wavesim.errors import InputError, require_choice
from wavesim.formats.tables import read_csv, write_csv
from wavesim.runs.batches.fingerprints import Fingerprints
from wavesim.runs.batches.folder import Claim, JobFolder, claimed
from wavesim.runs.batches.record import Record, Row
from wavesim.runs.batches.schedule import Workers
from wavesim.runs.bench.blocks import Job, rows_of
from wavesim.runs.bench.entrants import Entrant, Function, entrants_of
from wavesim.runs.bench.leaderboard import leaderboard
from wavesim.runs.bench.limits import detection_limits
from wavesim.runs.bench.page import write_page
from wavesim.runs.bench.sheet import MarkSheet
from wavesim.runs.bench.stage import stage_of
from wavesim.runs.bench.suite import SIZES, TRIALS, VERSION, Suite
from wavesim.settings import File, Index, Settings, validated

#: What tells one bench from another.
_OPTIONS = ("size", "seed", "background", "montage")


class _Keys(Settings):
    seed: Index
    background: File | None


def bench(
    output: str | os.PathLike[str],
    *,
    methods: Sequence[str | Function] = (),
    results: Sequence[str | os.PathLike[str]] = (),
    suite: str = "quick",
    seed: int = 0,
    background: str | os.PathLike[str] | None = None,
    montage: str | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Run the bench, or what is left of it, write its page, and return ``leaderboard.csv``.

    Parameters
    ----------
    output
        The folder. It keeps each method's marks, so a later call runs only what is new or changed.
    methods
        Your functions, as for `score`, which join all built-in methods. If any built-in ones are
        named, only those run.
    results
        CSV files of answers to the exported suite.
    suite, seed
        ``"quick"`` or ``"full"``, and which draw of it.
    background, montage
        A recording of yours, on which to find the smallest wave that each method detects, and any
        montage for its positions.
    workers, scheduler, overwrite
        As for `sweep`.
    """
    crew = Workers(workers, scheduler)
    chosen = suite_of(suite, seed, background, montage)
    trials = stage_of(chosen, chosen.blocks[0].setting).trials if background else TRIALS
    methods = [methods] if isinstance(methods, str) or callable(methods) else methods
    entrants = entrants_of(methods, list(map(Path, results)), list(chosen.names.values()), trials)
    entrants = [each for each in entrants if not (background and each.name == "wave_fit")]
    folder = Path(output).absolute()
    identity = _identity(chosen)
    names = ["leaderboard", "recordings", *(["limits"] if background else [])]
    outputs = ["report.html", *(f"{name}.csv" for name in names)]
    inputs = [*chosen.inputs(), *map(Path, results)]
    claim = Claim("bench", identity, partial(_difference, identity), outputs, inputs, overwrite)
    with claimed(folder, claim) as held:
        store = _Store(held, chosen, entrants)
        job = Job(chosen, store.missing())
        title = f"Running {len(job.entrants)} of {len(chosen.blocks)} blocks of recordings"
        crew.run(partial(rows_of, job), list(job.entrants), store.keep, title)
        store.require_whole()
        if held.fingerprints.of(None, chosen.inputs()) != chosen.content:
            raise OSError("the background changed while the bench was running")
        with progress.step("Scoring"):
            sheet = MarkSheet.of(store.blocks, [entrant.name for entrant in entrants])
            tables = {"leaderboard": leaderboard(sheet), "recordings": sheet.recordings}
            if background:
                tables["limits"] = detection_limits(sheet)
            for name, table in tables.items():
                with held.writing(f"{name}.csv") as unfinished:
                    write_csv(unfinished, [table])
            with held.writing("report.html") as unfinished:
                write_page(unfinished, chosen, sheet, tables)
        held.finish({"bench": identity})
    return read_csv(folder / "leaderboard.csv")


def suite_of(
    size: str, seed: int, background: str | os.PathLike[str] | None, montage: str | None
) -> Suite:
    """From what a user typed."""
    require_choice("suite", size.lower(), SIZES)
    keys = validated(_Keys, {"seed": seed, "background": background and os.fspath(background)})
    if montage and not background:
        raise InputError("is for a background of your own.", ("montage",))
    if montage and Path(montage).is_file():
        montage = str(Path(montage).absolute())
    suite = Suite(size.lower(), keys.seed, keys.background, montage)
    suite = replace(suite, content=Fingerprints().of(None, suite.inputs()))
    if background:
        try:
            stage_of(suite, suite.blocks[0].setting)
        except InputError as error:
            raise InputError(error.cause, where=error.where or "--background") from None
    return suite


def _identity(suite: Suite) -> dict[str, Any]:
    size = Path(suite.background).stat().st_size if suite.background else None
    options = {key: getattr(suite, key) for key in _OPTIONS}
    return {"version": VERSION, **options, "background_bytes": size}


def _difference(wanted: dict[str, Any], stored: dict[str, Any]) -> str | None:
    key = next((key for key in _OPTIONS if stored.get(key) != wanted[key]), None)
    return key and f"another {key.replace('size', 'suite')}"


class _Store:
    """Each block's rows. A method's new marks replace its old ones, and others' stay."""

    def __init__(self, folder: JobFolder, suite: Suite, entrants: Sequence[Entrant]) -> None:
        self._folder = folder
        self._entrants = entrants
        self._fingerprint = suite.content
        stored = map(folder.record, range(len(suite.blocks)))
        records = (each if each and each.fingerprint == suite.content else None for each in stored)
        fresh = {entrant.name: entrant.fingerprint or None for entrant in entrants}
        self.blocks: list[list[Row]] = [
            [row for row in (record.rows if record else []) if _is_fresh(row, fresh)]
            for record in records
        ]
        self._faults: list[str] = []
        self._warned_of: set[str] = set()

    def missing(self) -> dict[int, list[Entrant]]:
        """By block."""
        by_block = {}
        for block, rows in enumerate(self.blocks):
            marked = {row.get("method") for row in rows}
            if rows and not any(row.get("tells_of_the_cortex") for row in rows):
                marked.add("wave_fit")
            if left := [entrant for entrant in self._entrants if entrant.name not in marked]:
                by_block[block] = left
        return by_block

    def keep(self, block: int, record: Record) -> None:
        """A block that failed is not recorded, so it is tried again."""
        if record.error:
            self._faults.append(record.error)
            return
        earlier = [row for row in self.blocks[block] if "method" in row]
        self.blocks[block] = record.rows + earlier
        self._folder.keep(block, Record(rows=self.blocks[block], fingerprint=self._fingerprint))
        for row in record.rows:
            if (
                row.get("error")
                and row["group"] == "yours"
                and row["method"] not in self._warned_of
            ):
                self._warned_of.add(row["method"])
                warnings.warn(
                    f"{row['method']} failed on {row['recording']}, which counts as no answer: "
                    f"{row['error']}",
                    stacklevel=2,
                )

    def require_whole(self) -> None:
        """Scores on a part of the suite would mislead."""
        if self._faults:
            raise OSError(f"{len(self._faults)} blocks failed: {self._faults[0].rstrip('.')}")


def _is_fresh(row: Row, fingerprints: dict[str, str | None]) -> bool:
    return (
        row.get("method") not in fingerprints or row["fingerprint"] == fingerprints[row["method"]]
    )
