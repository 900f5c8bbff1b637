"""The command that analyses a recording."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from wavesim.cli.options import (
    Output,
    Overwrite,
    Quiet,
    Sensors,
    Tables,
    set_option,
)
from wavesim.cli.terminal import on_terminal, show_outcome

Montage = Annotated[
    str | None, typer.Option(help="An MNE montage or an electrode file, for the positions.")
]
Unit = Annotated[str, typer.Option(help="Of the positions: m, cm or mm.")]
Axes = Annotated[
    str, typer.Option(help="Where their x, y and z point, such as ras, or als as in EEGLAB.")
]
Bands = Annotated[
    list[str] | None,
    typer.Option(help="delta, theta, alpha, beta, LOW-HIGH in Hz or none (default). Repeatable."),
]
Features = Annotated[
    list[str] | None, typer.Option(help="potential (default), amplitude or phase. Repeatable.")
]
Space = Annotated[str | None, typer.Option(help="Where to look: map (default), scalp or estimate.")]
SourceSpace = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="That of a source estimate (.stc), or fsaverage."),
]
Window = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="FROM TO", help="Seconds to analyse, in all or round each event."),
]
Baseline = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="FROM TO", help="Seconds whose mean is subtracted from each trial."),
]


def analyze(
    recording: Annotated[Path, typer.Argument(help="FIF, EDF, BDF, BrainVision, EEGLAB and more.")],
    output: Output = None,
    montage: Montage = None,
    unit: Unit = "auto",
    axes: Axes = "auto",
    band: Bands = None,
    feature: Features = None,
    space: Space = None,
    method: Annotated[str, typer.Option(help="One of the methods below.")] = "flow",
    source_space: SourceSpace = None,
    event: Annotated[
        list[str] | None, typer.Option(help="Analyse the trials of this event. Repeatable.")
    ] = None,
    window: Window = None,
    baseline: Baseline = None,
    changes: Annotated[list[str] | None, set_option("tracking.min_duration_s=0.02")] = None,
    sensors: Sensors = "auto",
    tables: Tables = "csv",
    overwrite: Overwrite = False,
    quiet: Quiet = False,
) -> None:
    """Analyse a recording in every given band and feature, and write a report."""
    with on_terminal(quiet):
        from wavesim.errors import InputError
        from wavesim.formats.recording_files import is_estimate_file
        from wavesim.runs.analyzing import is_flow
        from wavesim.runs.jobs import RecordingJob, analyze_recording
        from wavesim.runs.overrides import parse_overrides

        overrides = parse_overrides(changes or ())
        is_estimate = is_estimate_file(recording)
        if source_space and not is_estimate and not space:
            raise InputError(f"--source-space is for a source estimate, and {recording} is none.")
        if is_estimate and is_flow(overrides.get("method", method)):
            space = space or "cortex"
        shared = {
            "events": event,
            "window_s": window,
            "baseline_s": baseline,
            "method": method,
            "sensors": sensors,
            "space": space,
        }
        entries = entries_of(shared, band, feature)
        job = RecordingJob(recording, entries, overrides, montage, source_space, unit, axes)
        show_outcome(analyze_recording(job, output, overwrite, tables.lower()))


def entries_of(
    shared: Mapping[str, object], bands: list[str] | None, features: list[str] | None
) -> list[dict[str, object]]:
    """One for each band and feature, without the keys that were not given."""
    typed = [{**shared, "band": b, "feature": f} for b in bands or [""] for f in features or [""]]
    return [{key: value for key, value in entry.items() if value} for entry in typed]
