"""``results.csv``: a row for each run and measure."""

from collections.abc import Iterator

import pandas as pd

from wavesim.formats.tables import read_csv, write_csv
from wavesim.runs.batches.fingerprints import json_text
from wavesim.runs.batches.folder import JobFolder
from wavesim.runs.batches.record import Record, Row
from wavesim.runs.sweeps.settings import SweepSettings

RESULTS = "results.csv"
_MEASURES = ["source", "condition", "measure", "kind", "value", "low", "high", "trials", "text"]


def write_results(folder: JobFolder, settings: SweepSettings) -> pd.DataFrame:
    """Gather the records of all runs. Returns the table as `load` reads it."""
    with folder.writing(RESULTS) as partial:
        write_csv(partial, _run_tables(folder, settings))
    return read_csv(folder.path / RESULTS)


def _run_tables(folder: JobFolder, settings: SweepSettings) -> Iterator[pd.DataFrame]:
    for run in range(settings.runs):
        record = folder.record(run)
        if record is None:
            raise OSError(f"the record of run {run} is gone from {folder.path}")
        status = "failed" if record.failed else "done"
        labels = {"run": run, "status": status, **_swept_cells(settings.changes(run))}
        yield _measures(record).assign(**labels)[[*labels, *_MEASURES]]


def _measures(record: Record) -> pd.DataFrame:
    error = {"source": "run", "measure": "error", "text": record.error}
    table = pd.DataFrame([error] if record.failed else record.rows)
    return table.reindex(columns=_MEASURES).astype({"value": float, "trials": "Int64"})


def _swept_cells(changes: dict[str, object]) -> Row:
    cells: Row = {}
    for key, value in changes.items():
        # The scenario's key `trials` would clash with the column of that name.
        column = f"scenario.{key}" if key in _MEASURES else key
        cells[column] = value if isinstance(value, str | int | float) else json_text(value)
    return cells
