"""Commands that make many simulations."""

from pathlib import Path
from typing import Annotated

import typer

from wavesim.cli.options import (
    Anew,
    Detectors,
    Output,
    Overwrite,
    Quiet,
    Scheduler,
    WorkerCount,
    set_option,
    worker_count,
)
from wavesim.cli.terminal import on_terminal


def sweep(
    file: Annotated[str, typer.Argument(help="A sweep file, or 'benchmark' for the bundled one.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="New, or to resume.")
    ],
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    methods: Detectors = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Try failed runs again.")
    ] = False,
    overwrite: Anew = False,
    quiet: Quiet = False,
) -> None:
    """Run a scenario over grids and random draws of its keys. The same command resumes it."""
    with on_terminal(quiet, kept="Finished runs are kept: the same command resumes."):
        count = worker_count(workers, scheduler)
        from wavesim.runs.sweeps import sweep as run_sweep

        table = run_sweep(
            file,
            output,
            methods=methods or (),
            workers=count,
            scheduler=scheduler,
            retry_failed=retry_failed,
            overwrite=overwrite,
        )
        failed = table[table["status"] == "failed"]
        for row in failed.head(5).itertuples():
            typer.echo(f"Run {row.run} failed: {row.text}")
        typer.echo(
            f"{table['run'].nunique()} runs, {len(failed)} failed. See {output / 'results.csv'}"
        )


def epicenters(
    output: Output = None,
    changes: Annotated[list[str] | None, set_option("head.cortex.left=lh.gii")] = None,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
) -> None:
    """Repeat the study of cortical waves from 28 epicenters (bioRxiv 242412)."""
    with on_terminal(quiet):
        from wavesim.runs.epicenters import run_epicenters
        from wavesim.runs.overrides import parse_overrides

        folder, figures = run_epicenters(parse_overrides(changes or ()), output, overwrite)
        typer.echo(f"{'':30}{'left':>10}{'both':>10}")
        for name, left in figures["left"].items():
            typer.echo(f"{name.replace('_', ' '):30}{left:10.3g}{figures['both'][name]:10.3g}")
        typer.echo(f"\nOpen {folder / 'report.html'}")
