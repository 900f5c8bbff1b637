"""Where runs take place, and what becomes of one that fails."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial

from threadpoolctl import threadpool_limits

from wavesim import progress
from wavesim.digests import code_version
from wavesim.errors import InputError
from wavesim.runs.batches.cluster import on_cluster
from wavesim.runs.batches.record import Record, Row
from wavesim.runs.batches.workers import Finished, Work, in_processes, in_this_process


@dataclass(frozen=True)
class Workers:
    """So many processes on this machine, or those of a Dask scheduler."""

    count: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.count, int) or self.count < 1:
            raise InputError("must be a whole number from 1 up.", ("workers",))

    def run(
        self,
        rows_of: Callable[[int], Iterable[Row]],
        runs: Sequence[int],
        keep: Callable[[int, Record], None],
        title: str,
    ) -> None:
        """Hand each run's record to ``keep`` as it ends. ``rows_of`` must be picklable."""
        records = self._dispatch(partial(carry_out, rows_of, code_version()), runs)
        with progress.step(title, len(runs)) as advance, progress.shown_by(None), closing(records):
            for run, record in records:
                keep(run, record)
                advance(1)

    def _dispatch(self, work: Work, runs: Sequence[int]) -> Finished:
        if self.scheduler and runs:
            return on_cluster(work, runs, self.scheduler)
        if self.count > 1 and len(runs) > 1:
            return in_processes(work, runs, self.count)
        return in_this_process(work, runs)


def carry_out(rows_of: Callable[[int], Iterable[Row]], version: str, run: int) -> Record:
    """On one thread, so that workers do not crowd each other and all give the same numbers."""
    if version != code_version():
        return Record(error="this worker has another version of wavesim than its client.")
    try:
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            return Record(rows=list(rows_of(run)))
    except Exception as error:  # Whatever went wrong, the other runs go on.
        return Record.from_error(error)
