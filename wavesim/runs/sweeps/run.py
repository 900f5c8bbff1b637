"""One run of a sweep, wherever it takes place."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from wavesim.runs.batches.record import Row
from wavesim.runs.jobs import plan_scenario, run_scenario
from wavesim.runs.loading import Output, load
from wavesim.runs.scoring import Method, named_method, score
from wavesim.runs.setting_up import set_up
from wavesim.runs.simulation import simulation_of
from wavesim.runs.simulation_result import Simulation
from wavesim.runs.summary_rows import summary_rows
from wavesim.runs.sweeps.settings import Sweep
from wavesim.sensor_kinds import SENSOR_KINDS


@dataclass(frozen=True)
class Job:
    """All that a worker needs."""

    sweep: Sweep
    #: By name. Text is what the command line takes.
    methods: Mapping[str, Method]
    folder: Path

    def output_of(self, run: int) -> Path:
        """Give the folder of one run's outputs, for a sweep that keeps them."""
        return self.folder / "runs" / f"{run:05}"


def rows_of(job: Job, run: int) -> Iterator[Row]:
    """Its measures."""
    setup = set_up(job.sweep.scenario(run))
    simulation: Simulation | Output
    if job.sweep.settings.keep_outputs:
        output = job.output_of(run)
        run_scenario(setup, output, overwrite=True, threads=1)
        simulation = load(output)
        summaries = simulation.summary["analyses"]
    else:
        simulation = simulation_of(setup)
        summaries = [plan.run(1).summary() for plan in plan_scenario(simulation)]
    for name in setup.sensors.rows:
        kind = SENSOR_KINDS[name]
        rms = kind.per_unit * float((simulation.epochs.get_data(name) ** 2).mean()) ** 0.5
        source = "signal" if name == "eeg" else f"signal ({name})"
        yield {"source": source, "measure": f"rms_{kind.suffix}", "value": rms}
    for index, summary in enumerate(summaries):
        yield from ({"source": f"analysis {index}", **row} for row in summary_rows(summary))
    yield from _score_rows(job, simulation)


def _score_rows(job: Job, simulation: Simulation | Output) -> Iterator[Row]:
    settings = job.sweep.settings
    band = settings.band or "none"
    for name, given in job.methods.items():
        method = named_method(given) if isinstance(given, str) else given
        scores = score(
            simulation,
            method,
            band=band,
            tolerance_mm=settings.tolerance_mm,
            sensors=settings.sensors,
        )
        for row in scores.rename(columns={"score": "measure"}).to_dict("records"):
            filled = {column: cell for column, cell in row.items() if pd.notna(cell)}
            yield {"source": name, **filled}
