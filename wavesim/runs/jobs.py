"""Whole jobs, from their input to an output folder."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from wavesim.errors import InputError, require_choice, under
from wavesim.formats.standard_montages import builtin_name
from wavesim.formats.yaml_document import Document
from wavesim.head.settings import HeadSettings, head_keys
from wavesim.methods.entries import analysis_settings
from wavesim.methods.result import Plan, Result
from wavesim.methods.settings import MethodSettings
from wavesim.report.cap import cap_panel
from wavesim.report.page import Subject, write_report
from wavesim.report.sections import Panel, Section
from wavesim.runs.analyzing import plan_analysis, simulated
from wavesim.runs.folder import default_folder, whole_folder
from wavesim.runs.inputs import files_named, files_of, inputs_of
from wavesim.runs.outputs import require_storable, write_maps, write_simulation, write_summary
from wavesim.runs.overrides import apply_overrides
from wavesim.runs.rehearsal import check_analyses
from wavesim.runs.scenario import Scenario, located
from wavesim.runs.setting_up import Setup
from wavesim.runs.simulation import simulation_of
from wavesim.runs.simulation_result import Simulation
from wavesim.runs.simulation_subject import subject_of
from wavesim.runs.table_files import TABLE_FORMATS, writing_tables
from wavesim.runs.true_findings import true_findings
from wavesim.settings import validated
from wavesim.signals.channels import Coordinates
from wavesim.signals.recording import HeadKeys, Recording
from wavesim.spool import spooling_in
from wavesim.threads import thread_count


@dataclass(frozen=True)
class Outcome:
    """A finished job."""

    folder: Path
    analyses: Sequence[Result]
    notes: Sequence[str]
    #: For each analysis: what is true, by the subject of a headline. Nothing, for a recording.
    truths: Sequence[Mapping[str, str]]


@dataclass(frozen=True)
class RecordingJob:
    """A file to analyse, as the command line describes it."""

    path: Path
    #: Each is an entry of a scenario's ``analysis``.
    entries: Sequence[Mapping[str, object]]
    #: By dotted key: of ``head``, or of every entry.
    overrides: Mapping[str, object]
    montage: str | None = None
    source_space: Path | None = None
    unit: str = "auto"
    axes: str = "auto"

    def settings(self) -> list[MethodSettings]:
        """Each entry, checked."""
        overrides = {key: new for key, new in self.overrides.items() if not _is_of_the_head(key)}
        return [_overridden(entry, overrides) for entry in self.entries]

    def opened(self) -> Recording:
        """With what the job says of its positions and its head."""
        coordinates = validated(Coordinates, {"unit": self.unit, "axes": self.axes})
        recording = Recording.from_file(self.path)
        return replace(
            recording,
            about=recording.about.stating(self.montage, coordinates, None),
            head=self._head_keys(),
            source_space=self.source_space,
        )

    def shared_inputs(self) -> list[Path]:
        """List the files that the options name, such as a montage, a head or a covariance."""
        with under("head"):
            head = validated(HeadSettings, head_keys(self._head_keys() or "template"))
        montage = Path(self.montage) if self.montage and not builtin_name(self.montage) else None
        return files_named(self.settings(), head, montage, self.source_space)

    def _head_keys(self) -> HeadKeys | None:
        scenario_keys = Document({})
        of_the_head = {key: new for key, new in self.overrides.items() if _is_of_the_head(key)}
        apply_overrides(scenario_keys, of_the_head)
        return scenario_keys.data.get("head")


def run_scenario(
    setup: Setup,
    output: Path | None,
    overwrite: bool,
    threads: int | None = None,
    tables: str = "csv",
) -> Outcome:
    """Simulate, analyse and write. Every check comes before the long work."""
    require_choice("tables", tables, TABLE_FORMATS)
    require_storable(setup.scenario, len(setup.sensors.names))
    check_analyses(setup)
    scenario = setup.scenario
    output = output or default_folder(scenario.name)
    inputs = _inputs_at_risk(scenario, output)
    with whole_folder(output, overwrite, inputs) as folder, spooling_in(folder.parent):
        simulation = simulation_of(setup)
        analyses = [plan.run(threads) for plan in plan_scenario(simulation)]
        truth = simulation.truth
        write_simulation(folder, scenario, simulation.epochs, truth)
        about = {"name": scenario.name, "reference": truth.reference, "frame": truth.frame}
        truths = [true_findings(simulation, analysis) for analysis in analyses]
        outcome = Outcome(output, analyses, simulation.notes, truths)
        _finish(folder, subject_of(simulation), outcome, about, tables, threads)
    return outcome


def analyze_recording(
    job: RecordingJob, output: Path | None, overwrite: bool, tables: str = "csv"
) -> Outcome:
    """Run each analysis on a recording, and write the results."""
    require_choice("tables", tables, TABLE_FORMATS)
    settings = job.settings()
    recording = job.opened()
    notes = recording.notes
    try:
        plans = [plan_analysis(recording, each) for each in settings]
    except InputError as error:
        raise Document(None, str(job.path)).locate(error) from None
    output = output or default_folder(job.path.stem)
    inputs = [*files_of(job.path), *job.shared_inputs()]
    with whole_folder(output, overwrite, inputs) as folder, spooling_in(folder.parent):
        analyses = [plan.run(None) for plan in plans]
        facts = f"A recording at {analyses[0].summary()['sampling_hz']:g} Hz."
        about = {"name": job.path.stem, "recording": job.path.name, "montage": job.montage}
        outcome = Outcome(output, analyses, notes, truths=[{}] * len(analyses))
        subject = Subject(job.path.name, facts, notes, cap=_cap_panel(analyses))
        _finish(folder, subject, outcome, about, tables, threads=None)
    return outcome


def plan_scenario(simulation: Simulation) -> list[Plan]:
    """Its scenario's analyses, checked against the signals."""
    plans = []
    for index, settings in enumerate(simulation.scenario.analysis):
        with located(simulation.scenario), under("analysis", index):
            plans.append(plan_analysis(simulated(simulation), settings))
    return plans


def _inputs_at_risk(scenario: Scenario, output: Path) -> list[Path]:
    """A folder's own ``scenario.yaml`` may run into it again, if it is written back unchanged."""
    saved = output / "scenario.yaml"
    if saved.is_file() and saved.read_text("utf-8", "replace") == scenario.to_yaml():
        return files_named(scenario)
    return inputs_of(scenario)


def _is_of_the_head(key: str) -> bool:
    return key.split(".")[0] == "head"


def _overridden(entry: Mapping[str, object], overrides: Mapping[str, object]) -> MethodSettings:
    document = Document(entry)
    apply_overrides(document, overrides)
    try:
        return analysis_settings(document.data)
    except InputError as error:
        raise document.locate(error) from None


def _cap_panel(analyses: Sequence[Result]) -> Callable[[], Panel] | None:
    """On a head, if any analysis put it on one."""
    caps = [cap for analysis in analyses if (cap := analysis.cap_view())]
    caps.sort(key=lambda cap: cap.scalp is None)
    return partial(cap_panel, caps[0]) if caps else None


def _finish(
    folder: Path,
    subject: Subject,
    outcome: Outcome,
    about: Mapping[str, object],
    tables: str,
    threads: int | None,
) -> None:
    analyses = outcome.analyses
    write_maps(folder, analyses)
    pairs = zip(analyses, outcome.truths, strict=True)
    sections = [partial(_section, subject.notes, *pair) for pair in pairs]
    # Between its small products, BLAS would keep the cores spinning that write the tables.
    with (
        threadpool_limits(1, "blas"),
        writing_tables(folder, analyses, tables, thread_count(threads)),
    ):
        write_report(folder / "report.html", subject, sections)
    write_summary(folder, {**about, "notes": list(subject.notes)}, analyses)


def _section(said: Sequence[str], analysis: Result, truths: Mapping[str, str]) -> Section:
    """Without the notes that the page has at its top."""
    section = analysis.section()
    return replace(section, truths=truths, notes=[n for n in section.notes if n not in said])
