"""Many runs of one scenario, with one table of results."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from wavesim import progress
from wavesim.errors import InputError, reading
from wavesim.formats.hdf5 import require_known_format
from wavesim.formats.tables import read_csv, write_csv
from wavesim.formats.whole_file import whole_file
from wavesim.formats.yaml_document import dump_yaml
from wavesim.methods.table import detectors
from wavesim.runs.outputs import summary_text
from wavesim.runs.scoring import Method, named_method
from wavesim.runs.sweeps import workers as places
from wavesim.runs.sweeps.run import Job, Record
from wavesim.runs.sweeps.settings import Sweep, load_sweep
from wavesim.version import FORMAT_VERSION

_MEASURES = ["source", "condition", "measure", "kind", "value", "low", "high", "trials", "text"]


def sweep(
    source: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str],
    *,
    methods: Sequence[Method] = (),
    workers: int = 1,
    scheduler: str | None = None,
    retry_failed: bool = False,
) -> pd.DataFrame:
    """Run a sweep, or what is left of it, and return ``results.csv``.

    Parameters
    ----------
    source
        A sweep file, a dict of the same keys, or ``"benchmark"``.
    output
        The folder. Each finished run is recorded there at once, and is never run again.
    methods
        Functions to score on each run, as for `score`, beside the sweep's own methods.
    workers
        Processes on this machine. With more than one, a script needs the usual
        ``if __name__ == "__main__":``.
    scheduler
        The address of a Dask scheduler, in place of those.
    retry_failed
        Whether runs that failed are tried again.
    """
    if not isinstance(workers, int) or workers < 1:
        raise InputError("must be a whole number from 1 up.", ("workers",))
    plan, folder = load_sweep(source), Path(output).absolute()
    named: dict[str, Method] = {}
    for method in (*plan.settings.methods, *methods):
        name = method if isinstance(method, str) else getattr(method, "__name__", repr(method))
        if name not in detectors() and not (callable(method) or callable(named_method(name))):
            raise InputError(f"'{name}' is neither a built-in method nor module:function.")
        named[name if named.get(name, method) == method else f"{name} {len(named)}"] = method
    job, total = Job(plan, named, folder), plan.settings.runs
    with _claimed(folder, job):
        records = (_record(folder, run) for run in range(total))
        left = [run for run, r in enumerate(records) if r is None or (r["error"] and retry_failed)]
        if scheduler and left:
            finished = places.on_cluster(job, left, scheduler)
        elif workers > 1 and len(left) > 1:
            finished = places.in_processes(job, left, workers)
        else:
            finished = places.in_this_process(job, left)
        if left:  # Until it is whole again, it must not look so.
            (folder / "summary.json").unlink(missing_ok=True)
        step = progress.step(f"Running {len(left)} of {total} runs", len(left))
        with step as advance, progress.shown_by(None), closing(finished):
            for run, record in finished:
                _write(folder / "runs" / f"{run:05}.json", json.dumps(record))
                advance(1)
        with whole_file(folder / "results.csv") as partial:
            write_csv(partial, _tables(plan, folder))
        table = read_csv(folder / "results.csv")
        failed = table.loc[table["status"] == "failed", "run"].tolist()
        about = {"name": folder.name, "runs": total, "failed_runs": failed}
        _write(folder / "summary.json", summary_text(about, [], ["results.csv", "sweep.yaml"]))
    return table


@contextmanager
def _claimed(folder: Path, job: Job) -> Iterator[None]:
    """Hold a folder that is new or has this very sweep in it."""
    settings = job.sweep.settings.model_dump(mode="json") | {"scenario": job.sweep.base.data}
    text = json.dumps(settings | {"methods": list(job.methods)}, default=_plain)
    marker = folder / "runs" / "sweep.json"
    visible = [
        path for path in folder.glob("[!.]*") if path.name != "runs" or any(path.glob("[!.]*"))
    ]
    if folder.is_file() or (visible and not marker.is_file()):
        raise InputError("holds something other than a sweep. Choose another.", where=str(folder))
    marker.parent.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / ".lock").acquire(blocking=False)
    except Timeout:
        raise InputError("another sweep is running in this folder.", where=str(folder)) from None
    with lock:
        identity = {"format_version": FORMAT_VERSION, "sweep": json.loads(text)}
        if not marker.exists():
            _write(marker, json.dumps(identity))
        with reading(marker, "a sweep's record"):
            earlier = json.loads(marker.read_text("utf-8"))
            require_known_format(earlier["format_version"])
        # The order of the keys decides the runs' numbers, so it counts too.
        if json.dumps(earlier["sweep"]) != text:
            cause = "holds a sweep with other settings, scenario or methods. Choose another folder."
            raise InputError(cause, where=str(folder))
        _write(folder / "sweep.yaml", dump_yaml(json.loads(text)))
        yield


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _write(path: Path, text: str) -> None:
    with whole_file(path) as partial:
        partial.write_text(text, "utf-8")


def _record(folder: Path, run: int) -> Record | None:
    try:
        return dict(json.loads((folder / "runs" / f"{run:05}.json").read_text("utf-8")))
    except (FileNotFoundError, ValueError):
        return None


def _tables(plan: Sweep, folder: Path) -> Iterator[pd.DataFrame]:
    for run in range(plan.settings.runs):
        record = _record(folder, run) or {}
        rows = record["rows"] or [{"source": "run", "measure": "error", "text": record["error"]}]
        swept = {
            key: value
            if isinstance(value, str | int | float)
            else json.dumps(value, default=_plain)
            for key, value in plan.settings.changes(run).items()
        }
        # The scenario's key `trials` would clash with the column of that name.
        swept = {f"scenario.{key}" if key in _MEASURES else key: v for key, v in swept.items()}
        labels = {"run": run, "status": "failed" if record["error"] else "done", **swept}
        table = (
            pd.DataFrame(rows)
            .reindex(columns=_MEASURES)
            .astype({"value": float, "trials": "Int64"})
        )
        yield table.assign(**labels)[[*labels, *_MEASURES]]
