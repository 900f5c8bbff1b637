"""The command that runs the bench."""

from pathlib import Path
from typing import Annotated

import typer

from wavesim.cli.options import Anew, Quiet, Scheduler, WorkerCount, worker_count
from wavesim.cli.terminal import on_terminal
from wavesim.errors import InputError


def bench(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="New, or to resume and add to.")
    ] = Path("results/bench"),
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            metavar="NAME",
            help="Your module:function, beside all built-in methods. Naming built-in ones runs "
            "only those. Repeatable.",
        ),
    ] = None,
    suite: Annotated[str, typer.Option(metavar="SIZE", help="quick or full.")] = "quick",
    seed: Annotated[int, typer.Option(help="Another draw of the suite.")] = 0,
    background: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Find the smallest detectable wave in your recording."),
    ] = None,
    montage: Annotated[
        str | None, typer.Option(help="An MNE montage or an electrode file, for its positions.")
    ] = None,
    export: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Only write the blinded suite there, for MATLAB."),
    ] = None,
    results: Annotated[
        list[Path] | None,
        typer.Option(metavar="CSV", help="Answers to the exported suite. Repeatable."),
    ] = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    overwrite: Anew = False,
    quiet: Quiet = False,
) -> None:
    """Rank wave methods on recordings with known truth. The same command resumes it."""
    with on_terminal(quiet, kept="Finished blocks are kept: the same command resumes."):
        count = worker_count(workers, scheduler)
        from wavesim.runs.bench.advice import summary_lines
        from wavesim.runs.bench.export import export_suite
        from wavesim.runs.bench.run import bench as run_bench
        from wavesim.runs.bench.run import suite_of

        if export:
            if methods or results:
                raise InputError("--export runs no method. Score its answers in a second command.")
            made = export_suite(suite_of(suite, seed, background, montage), export, overwrite)
            typer.echo(
                f"Wrote {made} recordings, and answer_the_bench.m to start from, in {export}"
            )
            typer.echo("Score the answers with the same options, and --results answers.csv")
            return
        run_bench(
            output,
            methods=methods or (),
            results=results or (),
            suite=suite,
            seed=seed,
            background=background,
            montage=montage,
            workers=count,
            scheduler=scheduler,
            overwrite=overwrite,
        )
        print(*summary_lines(output), f"\nOpen {output / 'report.html'}", sep="\n")
