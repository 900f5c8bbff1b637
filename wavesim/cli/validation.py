"""Commands that score methods, here or in other software."""

from pathlib import Path
from typing import Annotated

import typer

from wavesim.cli.options import (
    Detectors,
    Quiet,
    Sensors,
    SimulationFolder,
)
from wavesim.cli.terminal import on_terminal, show_scores


def score(
    folder: SimulationFolder,
    methods: Detectors = None,
    results: Annotated[
        list[Path] | None,
        typer.Option(metavar="CSV", help="The answers of a method run elsewhere. Repeatable."),
    ] = None,
    band: Annotated[str, typer.Option(help="Of the truth, and of the built-in methods.")] = "alpha",
    tolerance_mm: Annotated[float, typer.Option(help="How near a pattern must be to match.")] = 20,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="CSV", help="By default DIR/scores.csv."),
    ] = None,
    sensors: Sensors = "auto",
    quiet: Quiet = False,
) -> None:
    """Score methods against a simulation's truth; by default wavesim's own four."""
    with on_terminal(quiet):
        from wavesim.runs.own_files import SCORES
        from wavesim.runs.scoring import score_folder

        names = [*(methods or ()), *map(str, results or ())]
        path = output or folder / SCORES
        show_scores(path, score_folder(folder, names, band, tolerance_mm, path, sensors))


def export(
    folder: SimulationFolder,
    file: Annotated[
        Path,
        typer.Argument(
            help="Ends in .edf, .vhdr (BrainVision), .set (EEGLAB) or .fif; or a BIDS folder."
        ),
    ],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace these files.")] = False,
    sensors: Annotated[str, typer.Option(metavar="KIND", help="Only eeg, meg or ieeg.")] = "auto",
) -> None:
    """Write a simulation's signals for other software, with positions and events."""
    with on_terminal(quiet=True):
        from wavesim.formats.exports import export_epochs
        from wavesim.runs.inputs import inputs_of_output
        from wavesim.runs.loading import load

        output = load(folder)
        for note in export_epochs(
            output.epochs, file, overwrite, sensors, inputs_of_output(output)
        ):
            typer.echo(f"Note: {note}")
        typer.echo(f"Wrote {file}")
