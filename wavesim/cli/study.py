"""The command that analyses a whole study."""

from pathlib import Path
from typing import Annotated

import typer

from wavesim.cli import recordings as shared
from wavesim.cli.options import (
    Anew,
    Quiet,
    Scheduler,
    Sensors,
    Tables,
    WorkerCount,
    set_option,
    worker_count,
)
from wavesim.cli.terminal import on_terminal
from wavesim.errors import InputError

_Only = Annotated[list[str] | None, typer.Option(metavar="LABEL", help="Only this. Repeatable.")]


def study(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="RECORDING...",
            help="Files, a folder, a BIDS folder, or a scenario to simulate.",
        ),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="New, or to resume and add to.")
    ] = Path("results/study"),
    design: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="CSV or .xlsx: file, participant, condition and group."),
    ] = None,
    names: Annotated[
        str | None,
        typer.Option(metavar="PATTERN", help="Or the files' names, as {participant}_{condition}."),
    ] = None,
    group_by: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN", help="The groups' column in the design or participants.tsv."
        ),
    ] = None,
    participant: _Only = None,
    session: _Only = None,
    task: _Only = None,
    montage: shared.Montage = None,
    unit: shared.Unit = "auto",
    axes: shared.Axes = "auto",
    band: shared.Bands = None,
    feature: shared.Features = None,
    space: shared.Space = None,
    method: Annotated[
        str | None, typer.Option(help="One of the methods below; by default flow.")
    ] = None,
    source_space: shared.SourceSpace = None,
    event: Annotated[
        list[str] | None, typer.Option(help="This event's trials are a condition. Repeatable.")
    ] = None,
    window: shared.Window = None,
    baseline: shared.Baseline = None,
    changes: Annotated[list[str] | None, set_option("intervals_s.early=[0,0.3]")] = None,
    contrast: Annotated[
        list[str] | None,
        typer.Option(
            metavar="'B - A'",
            help="Compare only these conditions, intervals or groups; * is each other. Repeatable.",
        ),
    ] = None,
    sensors: Sensors = "auto",
    power: Annotated[
        bool, typer.Option("--power", help="Also estimate the power of smaller studies.")
    ] = False,
    export: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Only write a scenario's participants there, as BIDS."),
    ] = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    tables: Tables = "csv",
    overwrite: Anew = False,
    quiet: Quiet = False,
) -> None:
    """Analyse many recordings, and test over their participants. The same command resumes it."""
    with on_terminal(quiet, kept="Finished recordings are kept: the same command resumes."):
        count = worker_count(workers, scheduler)
        from wavesim.runs.batches.schedule import Workers
        from wavesim.runs.jobs import RecordingJob
        from wavesim.runs.overrides import parse_overrides
        from wavesim.runs.study.members import Selection
        from wavesim.runs.study.request import request_of
        from wavesim.runs.study.run import Writing, run_study
        from wavesim.runs.study.simulated import export_study

        common: dict[str, object] = {
            "events": event,
            "window_s": window,
            "baseline_s": baseline,
            "sensors": sensors != "auto" and sensors,
            "space": space or ("cortex" if source_space else None),
        }
        overrides = {key: value for key, value in common.items() if value}
        overrides |= parse_overrides(changes or ())
        entries = [each for each in shared.entries_of({"method": method}, band, feature) if each]
        job = RecordingJob(Path(), entries, overrides, montage, source_space, unit, axes)
        selection = Selection(design, names, group_by, participant or (), session or (), task or ())
        request = request_of(sources or [], selection, job)
        if export:
            if request.simulated is None:
                raise InputError("--export takes a scenario with the key 'study'.")
            notes = export_study(request.simulated, export)
            people = len(request.simulated.members)
            print(*notes, f"Wrote {people} participants in {export}", sep="\n")
            return
        writing = Writing(output, power, tables.lower(), overwrite)
        results = run_study(request, writing, Workers(count, scheduler), contrast or ())
        print(*results.lines(), f"\nOpen {output / 'report.html'}", sep="\n")
