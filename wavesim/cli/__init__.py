"""The command line. Heavy packages are imported inside the commands, so that --help is instant."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from wavesim.cli.terminal import on_terminal, show_outcome, show_scores
from wavesim.errors import InputError
from wavesim.version import __version__

app = typer.Typer(
    help="Synthetic EEG waves with ground truth, and an optical-flow analyzer to check them.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="DIR", help="Output folder; results/NAME by default."),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace an output folder that wavesim wrote.")
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]


def _set_option(example: str) -> object:
    text = f"Override any key, as in {example}. The value is YAML. Repeatable."
    return typer.Option("--set", metavar="KEY=VALUE", help=text)


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"wavesim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    scenario: Annotated[str, typer.Argument(help="A YAML file, or a bundled scenario's name.")],
    output: Output = None,
    changes: Annotated[list[str] | None, _set_option("generators.0.radius_mm=20")] = None,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
) -> None:
    """Simulate a scenario, analyse it and write a report."""
    with on_terminal(quiet):
        from wavesim.runs.overrides import parse_overrides
        from wavesim.runs.scenario_file import load_scenario

        # Each step can refuse its input before the next one's slower imports.
        loaded = load_scenario(scenario, parse_overrides(changes or ()))
        from wavesim.runs.simulation import set_up

        setup = set_up(loaded)
        from wavesim.runs.jobs import run_scenario

        show_outcome(run_scenario(setup, output, overwrite))


@app.command()
def analyze(
    recording: Annotated[Path, typer.Argument(help="FIF, EDF, BDF, BrainVision, EEGLAB and more.")],
    output: Output = None,
    montage: Annotated[
        str | None, typer.Option(help="An MNE montage or an electrode file, for the positions.")
    ] = None,
    band: Annotated[
        list[str] | None,
        typer.Option(
            help="delta, theta, alpha, beta, LOW-HIGH in Hz or none (default). Repeatable."
        ),
    ] = None,
    feature: Annotated[
        list[str] | None, typer.Option(help="potential (default), amplitude or phase. Repeatable.")
    ] = None,
    space: Annotated[
        str | None, typer.Option(help="Where to look: map (default), scalp or estimate.")
    ] = None,
    method: Annotated[str, typer.Option(help="flow, phase_slips or echoes.")] = "flow",
    source_space: Annotated[
        Path | None, typer.Option(metavar="FILE", help="That of a source estimate (.stc).")
    ] = None,
    event: Annotated[
        list[str] | None, typer.Option(help="Analyse the trials of this event. Repeatable.")
    ] = None,
    window: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="FROM TO", help="Seconds to analyse, in all or round each event."),
    ] = None,
    baseline: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="FROM TO", help="Seconds whose mean is subtracted from each trial."),
    ] = None,
    changes: Annotated[list[str] | None, _set_option("tracking.min_duration_s=0.02")] = None,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
) -> None:
    """Analyse a recording in every given band and feature, and write a report."""
    with on_terminal(quiet):
        from wavesim.runs.jobs import RecordingJob, analyze_recording
        from wavesim.runs.overrides import parse_overrides

        given = {"events": event, "window_s": window, "baseline_s": baseline, "method": method}
        given["space"] = space or ("cortex" if source_space else None)
        entries = [
            {key: value for key, value in (given | {"band": b, "feature": f}).items() if value}
            for b in band or [""]
            for f in feature or [""]
        ]
        overrides = parse_overrides(changes or ())
        job = RecordingJob(recording, entries, overrides, montage, source_space)
        show_outcome(analyze_recording(job, output, overwrite))


Methods = Annotated[
    list[str] | None,
    typer.Option(
        "--method",
        metavar="NAME",
        help="optical_flow, phase_plane, midline_fft or module:function. Repeatable.",
    ),
]


@app.command()
def score(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A simulation's output folder.")],
    methods: Methods = None,
    results: Annotated[
        list[Path] | None,
        typer.Option(metavar="CSV", help="The answers of a method run elsewhere. Repeatable."),
    ] = None,
    band: Annotated[str, typer.Option(help="For the built-in methods.")] = "alpha",
    tolerance_mm: Annotated[float, typer.Option(help="How near a pattern must be to match.")] = 20,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="CSV", help="By default DIR/scores.csv."),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Score methods against a simulation's truth; by default the built-in ones."""
    with on_terminal(quiet):
        from wavesim.runs.scoring import score_folder

        names = [*(methods or ()), *map(str, results or ())]
        show_scores(*score_folder(folder, names, band, tolerance_mm, output))


@app.command()
def sweep(
    file: Annotated[str, typer.Argument(help="A sweep file, or 'benchmark' for the bundled one.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="New, or to resume.")
    ],
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes here; by default one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, in place of those.")
    ] = None,
    methods: Methods = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Try failed runs again.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Run a scenario over grids and random draws of its keys. The same command resumes it."""
    with on_terminal(quiet, kept="Finished runs are kept: the same command resumes."):
        if workers is not None and scheduler:
            raise InputError("give --workers or --scheduler, and not both.")
        from wavesim.runs.sweeps import sweep as run_sweep
        from wavesim.threads import thread_count

        count = thread_count(None) if workers is None else workers
        table = run_sweep(
            file,
            output,
            methods=methods or (),
            workers=count,
            scheduler=scheduler,
            retry_failed=retry_failed,
        )
        failed = table[table["status"] == "failed"]
        for row in failed.head(5).itertuples():
            typer.echo(f"Run {row.run} failed: {row.text}")
        typer.echo(
            f"{table['run'].nunique()} runs, {len(failed)} failed. See {output / 'results.csv'}"
        )


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A simulation's output folder.")],
    file: Annotated[
        Path, typer.Argument(help="Ends in .edf, .vhdr (BrainVision) or .set (EEGLAB).")
    ],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace these files.")] = False,
) -> None:
    """Write a simulation's signals for other software, with positions and events."""
    with on_terminal(quiet=True):
        from wavesim.formats.exports import export_epochs
        from wavesim.runs.loading import load

        for note in export_epochs(load(folder).epochs, file, overwrite):
            typer.echo(f"Note: {note}")
        typer.echo(f"Wrote {file}")


@app.command()
def view(
    scenario: Annotated[str, typer.Argument(help="A YAML file, or a bundled scenario's name.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="PATH", help="A PNG file, or a folder for VTK files."
        ),
    ] = None,
    time: Annotated[
        list[float] | None,
        typer.Option(help="In seconds; by default the peak. Repeatable for VTK."),
    ] = None,
    trial: Annotated[int, typer.Option(help="Counted from 0.")] = 0,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
) -> None:
    """Show a scenario in 3D, in a window or as a picture, or export it for ParaView."""
    with on_terminal(quiet):
        from wavesim.runs.simulation import simulate

        if output and output.is_file() and not overwrite:
            raise InputError("already exists. Use --overwrite.", where=str(output))
        if output and not output.suffix:
            simulate(scenario).export_vtk(output, time or None, trial, overwrite)
        elif (
            window := simulate(scenario).plot_3d(time[0] if time else None, trial, output)
        ) and not output:
            window.show()


@app.command()
def epicenters(
    output: Output = None,
    changes: Annotated[list[str] | None, _set_option("head.cortex.left=lh.gii")] = None,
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


@app.command("list")
def list_scenarios() -> None:
    """List the bundled scenarios."""
    from wavesim.runs.bundled import descriptions

    for name, description in descriptions().items():
        typer.echo(f"{name:22}{description}")


@app.command()
def new(
    name: Annotated[str, typer.Argument(help="Writes NAME.yaml. A bundled name copies that one.")],
    model: Annotated[
        str | None, typer.Option("--from", metavar="NAME", help="The bundled scenario to copy.")
    ] = None,
) -> None:
    """Write a scenario file to edit."""
    with on_terminal(quiet=True):
        from wavesim.runs.bundled import write_starter

        if not name.strip():
            raise InputError("the scenario needs a name.")
        typer.echo(f"Wrote {write_starter(name, model)}")


@app.command()
def schema() -> None:
    """Print the JSON Schema of scenario files."""
    import json

    from wavesim.runs.scenario import Scenario

    typer.echo(json.dumps(Scenario.model_json_schema(), indent=2))


def main() -> None:
    """The ``wavesim`` program."""
    gc.set_threshold(100_000)  # Imports and figures make many objects and little garbage.
    try:
        app(prog_name="wavesim")
    finally:
        gc.freeze()  # Nor is it worth collecting on the way out.
