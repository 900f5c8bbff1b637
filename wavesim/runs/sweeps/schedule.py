"""`sweep`: which runs are left, and where they take place."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from wavesim.errors import InputError
from wavesim.formats.whole_file import is_among
from wavesim.formats.yaml_document import dump_yaml
from wavesim.methods.table import is_detector
from wavesim.runs.batches.folder import Claim, claimed
from wavesim.runs.batches.record import Record
from wavesim.runs.batches.schedule import Workers
from wavesim.runs.folder import remove_output, require_room
from wavesim.runs.scoring import Method, named_method
from wavesim.runs.sweeps.identity import Identity, identity_of, is_same_sweep
from wavesim.runs.sweeps.inputs import SweepInputs
from wavesim.runs.sweeps.run import Job, rows_of
from wavesim.runs.sweeps.settings import load_sweep
from wavesim.runs.sweeps.table import RESULTS, write_results

_SETTINGS = "sweep.yaml"


def sweep(
    source: str | os.PathLike[str] | Mapping[str, object],
    output: str | os.PathLike[str],
    *,
    methods: Sequence[Method] = (),
    workers: int = 1,
    scheduler: str | None = None,
    retry_failed: bool = False,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Run a sweep, or what is left of it, and return ``results.csv``.

    Parameters
    ----------
    source
        A sweep file, a dict of the same keys, or ``"benchmark"``.
    output
        The folder. Each finished run is recorded there at once. It is run again only if wavesim,
        a method or a file that the run reads has changed.
    methods
        Functions to score on each run, as for `score`, beside the sweep's own methods.
    workers
        Processes on this machine. With more than one, a script needs the usual
        ``if __name__ == "__main__":``.
    scheduler
        The address of a Dask scheduler, in place of those.
    retry_failed
        Whether runs that failed are tried again.
    overwrite
        Whether to run everything anew, in place of any sweep that is in the folder.
    """
    crew = Workers(workers, scheduler)
    plan = load_sweep(source)
    folder = Path(output).absolute()
    job = Job(plan, _by_name([*plan.settings.methods, *methods]), folder)
    total = plan.settings.runs
    identity = identity_of(plan, job.methods)
    inputs = SweepInputs(job)
    # A folder's own sweep.yaml may be what resumes it, and then stays as it is.
    is_its_own = is_among(folder / _SETTINGS, inputs.descriptions)
    outputs = [RESULTS] if is_its_own else [RESULTS, _SETTINGS]
    claim = Claim("sweep", identity, partial(_difference, job), outputs, inputs.all(), overwrite)
    with claimed(folder, claim) as held:
        fingerprints = [inputs.fingerprint(run, held.fingerprints) for run in range(total)]
        left = [
            run
            for run in range(total)
            if _is_left(job, run, held.record(run), fingerprints[run], retry_failed)
        ]
        for run in left if plan.settings.keep_outputs else ():
            require_room(job.output_of(run), overwrite=True, inputs=claim.inputs)
        held.begin()  # No check is left, and the runs may write folders of their own.
        if not is_its_own:
            with held.writing(_SETTINGS) as unfinished:
                unfinished.write_text(dump_yaml(identity), "utf-8")

        def keep(run: int, record: Record) -> None:
            # If an input changed meanwhile, nobody knows which content the run has read.
            is_unchanged = inputs.fingerprint(run, held.fingerprints) == fingerprints[run]
            held.keep(run, replace(record, fingerprint=fingerprints[run] if is_unchanged else None))
            if record.failed and plan.settings.keep_outputs:  # An earlier result may lie there.
                remove_output(job.output_of(run), claim.inputs)

        crew.run(partial(rows_of, job), left, keep, f"Running {len(left)} of {total} runs")
        table = write_results(held, plan.settings)
        failed_runs = table.loc[table["status"] == "failed", "run"].tolist()
        held.finish({"runs": total, "failed_runs": failed_runs}, [_SETTINGS] if is_its_own else [])
    return table


def _difference(job: Job, stored: Identity) -> str | None:
    is_same = is_same_sweep(stored, job.sweep, job.methods)
    return None if is_same else "other settings, scenario or methods"


def _by_name(methods: Iterable[Method]) -> dict[str, Method]:
    """Of two functions with one name, the second gets a number."""
    named: dict[str, Method] = {}
    for method in methods:
        name = method if isinstance(method, str) else getattr(method, "__name__", repr(method))
        known = is_detector(name) or callable(method) or callable(named_method(name))
        if not known:
            raise InputError(f"'{name}' is neither a built-in method nor module:function.")
        if name in named and named[name] != method:
            name = f"{name} {len(named)}"
        named[name] = method
    return named


def _is_left(
    job: Job, run: int, record: Record | None, fingerprint: str, retry_failed: bool
) -> bool:
    if record is None or record.fingerprint != fingerprint:
        return True
    if record.failed:
        return retry_failed
    return job.sweep.settings.keep_outputs and not job.output_of(run).exists()
