"""The options that commands share."""

from pathlib import Path
from typing import Annotated

import typer

from wavesim.errors import InputError

ScenarioName = Annotated[str, typer.Argument(help="A YAML file, or a bundled scenario's name.")]
SimulationFolder = Annotated[
    Path, typer.Argument(metavar="DIR", help="A simulation's output folder.")
]
Detectors = Annotated[
    list[str] | None,
    typer.Option(
        "--method", metavar="NAME", help="One of the methods below, or module:function. Repeatable."
    ),
]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="DIR", help="Output folder; results/NAME by default."),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace an output folder that wavesim wrote.")
]
Anew = Annotated[
    bool, typer.Option("--overwrite", help="Compute everything anew, in place of what is there.")
]
Tables = Annotated[
    str, typer.Option(metavar="FORMAT", help="Of the analyses' tables: csv, parquet or none.")
]
Sensors = Annotated[
    str, typer.Option(metavar="KIND", help="eeg, mag (MEG) or ecog; by default the first there is.")
]
WorkerCount = Annotated[
    int | None, typer.Option(metavar="N", help="Processes here; by default one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, in place of those.")
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]


def set_option(example: str) -> object:
    """``--set``."""
    text = f"Override any key, as in {example}. The value is YAML. Repeatable."
    return typer.Option("--set", metavar="KEY=VALUE", help=text)


def worker_count(workers: int | None, scheduler: str | None) -> int:
    """Of processes on this machine."""
    from wavesim.threads import thread_count

    if workers is not None and scheduler:
        raise InputError("give --workers or --scheduler, and not both.")
    return thread_count(None) if workers is None else workers
