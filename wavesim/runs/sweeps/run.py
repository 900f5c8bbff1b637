"""One run of a sweep, wherever it takes place."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from wavesim.errors import InputError
from wavesim.runs.jobs import plan_scenario, run_scenario
from wavesim.runs.loading import Output, load
from wavesim.runs.scoring import Method, named_method, score
from wavesim.runs.simulation import Simulation, set_up
from wavesim.runs.sweeps.settings import Sweep
from wavesim.version import __version__

Record = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """All that a worker needs."""

    sweep: Sweep
    #: By name. Text is what the command line takes.
    methods: Mapping[str, Method]
    folder: Path
    #: Those that started the sweep.
    version: str = __version__


def failure(error: BaseException | str) -> Record:
    """The record of a run that failed."""
    plain = isinstance(error, InputError | str)
    return {"error": str(error) if plain else f"{type(error).__name__}: {error}", "rows": []}


def carry_out(job: Job, run: int) -> Record:
    """On one thread, so that workers do not crowd each other and all give the same numbers."""
    if job.version != __version__:
        return failure(f"this worker has wavesim {__version__}, and the sweep {job.version}.")
    try:
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            return {"error": None, "rows": list(_rows(job, run))}
    except Exception as error:  # Whatever went wrong, the other runs go on.
        return failure(error)


def _rows(job: Job, run: int) -> Iterator[Record]:
    settings, scenario = job.sweep.settings, job.sweep.scenario(run)
    simulation: Simulation | Output
    if settings.keep_outputs:
        simulation = load(
            run_scenario(set_up(scenario), job.folder / "runs" / f"{run:05}", True, 1).folder
        )
        summaries = simulation.summary["analyses"]
    else:
        simulation = set_up(scenario).simulate()
        summaries = [plan.run(1).summary() for plan in plan_scenario(simulation)]
    rms = 1e6 * float((simulation.epochs.get_data("eeg") ** 2).mean()) ** 0.5
    yield {"source": "signal", "measure": "rms_uv", "value": rms}
    for index, summary in enumerate(summaries):
        for name, value in _leaves({k: v for k, v in summary.items() if k != "settings"}):
            column = "text" if isinstance(value, str) else "value"
            yield {"source": f"analysis {index}", "measure": name, column: value}
    for name, method in job.methods.items():
        found = named_method(method) if isinstance(method, str) else method
        table = score(
            simulation, found, band=settings.band or "none", tolerance_mm=settings.tolerance_mm
        )
        for row in table.rename(columns={"score": "measure"}).to_dict("records"):
            yield {"source": name} | {key: cell for key, cell in row.items() if cell == cell}


def _leaves(group: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in group.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{above}{name}.")
        elif isinstance(value, str | int | float) and name != "reason":
            yield above + name, value
