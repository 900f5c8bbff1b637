"""`analyze`: from any signal and settings to the method that takes them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal, overload

import mne
from numpy.typing import ArrayLike

from wavesim.errors import InputError
from wavesim.formats.montages import Montage
from wavesim.head.cap import Cap
from wavesim.head.template import template_head
from wavesim.methods.entries import DEFAULT_METHOD, analysis_settings
from wavesim.methods.flow.settings import AnalysisSettings
from wavesim.methods.result import Plan, Result
from wavesim.methods.settings import MethodSettings
from wavesim.methods.table import analyses
from wavesim.runs.cortical_activity import active_vertices, read_activity
from wavesim.runs.simulation import Simulation
from wavesim.settings import lower_case, validated
from wavesim.signals import fsaverage
from wavesim.signals.channels import Coordinates
from wavesim.signals.meshes import on_cortex
from wavesim.signals.reader import SensorData
from wavesim.signals.recording import HeadKeys, HeadWithCap, Recording
from wavesim.signals.source_estimates import (
    SourceActivity,
    SourceSpace,
    is_source_estimate,
    is_unsigned,
)

if TYPE_CHECKING:
    from wavesim.methods.echoes.result import Echoes
    from wavesim.methods.flow.map.result import Analysis
    from wavesim.methods.flow.surface.result import SurfaceAnalysis
    from wavesim.methods.lag.result import LagAnalysis
    from wavesim.methods.phase_slips.result import PhaseSlips
    from wavesim.methods.wave_fit.result import WaveFit

File = str | os.PathLike[str]


@overload
def analyze(
    data: SensorData | Simulation | File,
    band: str | Sequence[float] | None = ...,
    feature: str = ...,
    *,
    method: Literal["flow"] = ...,
    space: Literal["map"] = ...,
    montage: Montage | None = ...,
    unit: str = ...,
    axes: str = ...,
    groups: Sequence[object] | None = ...,
    head: HeadKeys | None = ...,
    source_space: None = ...,
    sequences: Mapping[str, ArrayLike] | None = ...,
    threads: int | None = ...,
    **options: object,
) -> "Analysis": ...


@overload
def analyze(
    data: SensorData | Simulation | File,
    band: str | Sequence[float] | None = ...,
    feature: str = ...,
    *,
    method: Literal["flow"] = ...,
    space: Literal["scalp", "cortex", "estimate"],
    montage: Montage | None = ...,
    unit: str = ...,
    axes: str = ...,
    groups: Sequence[object] | None = ...,
    head: HeadKeys | None = ...,
    source_space: SourceSpace | None = ...,
    sequences: Mapping[str, ArrayLike] | None = ...,
    threads: int | None = ...,
    **options: object,
) -> "SurfaceAnalysis": ...


@overload
def analyze(
    data: mne.SourceEstimate | Simulation | File,
    band: str | Sequence[float] | None = ...,
    feature: str = ...,
    *,
    method: Literal["flow"] = ...,
    space: Literal["cortex"] = ...,
    montage: Montage | None = ...,
    unit: str = ...,
    axes: str = ...,
    groups: Sequence[object] | None = ...,
    head: HeadKeys | None = ...,
    source_space: SourceSpace | None = ...,
    sequences: Mapping[str, ArrayLike] | None = ...,
    threads: int | None = ...,
    **options: object,
) -> "SurfaceAnalysis": ...


@overload
def analyze(
    data: SensorData | Simulation | File,
    band: str | Sequence[float] | None = ...,
    feature: str = ...,
    *,
    method: Literal["lag"],
    montage: Montage | None = ...,
    unit: str = ...,
    axes: str = ...,
    groups: Sequence[object] | None = ...,
    head: HeadKeys | None = ...,
    source_space: SourceSpace | None = ...,
    sequences: Mapping[str, ArrayLike] | None = ...,
    threads: int | None = ...,
    **options: object,
) -> "LagAnalysis": ...


@overload
def analyze(
    data: SensorData | Simulation | File,
    band: str | Sequence[float] | None = ...,
    feature: str = ...,
    *,
    method: Literal["wave_fit"],
    montage: Montage | None = ...,
    unit: str = ...,
    axes: str = ...,
    groups: Sequence[object] | None = ...,
    head: HeadKeys | None = ...,
    source_space: SourceSpace | None = ...,
    sequences: Mapping[str, ArrayLike] | None = ...,
    threads: int | None = ...,
    **options: object,
) -> "WaveFit": ...


@overload
def analyze(
    data: SensorData | Simulation | File,
    band: str | Sequence[float] | None = ...,
    feature: str = ...,
    *,
    method: Literal["phase_slips"],
    montage: Montage | None = ...,
    unit: str = ...,
    axes: str = ...,
    groups: Sequence[object] | None = ...,
    head: HeadKeys | None = ...,
    source_space: SourceSpace | None = ...,
    sequences: Mapping[str, ArrayLike] | None = ...,
    threads: int | None = ...,
    **options: object,
) -> "PhaseSlips": ...


@overload
def analyze(
    data: SensorData | Simulation | File,
    band: str | Sequence[float] | None = ...,
    feature: str = ...,
    *,
    method: Literal["echoes"],
    montage: Montage | None = ...,
    unit: str = ...,
    axes: str = ...,
    groups: Sequence[object] | None = ...,
    head: HeadKeys | None = ...,
    source_space: SourceSpace | None = ...,
    sequences: Mapping[str, ArrayLike] | None = ...,
    threads: int | None = ...,
    **options: object,
) -> "Echoes": ...


@overload
def analyze(
    data: SensorData | mne.SourceEstimate | Simulation | File,
    band: str | Sequence[float] | None = ...,
    feature: str = ...,
    *,
    montage: Montage | None = ...,
    unit: str = ...,
    axes: str = ...,
    groups: Sequence[object] | None = ...,
    head: HeadKeys | None = ...,
    source_space: SourceSpace | None = ...,
    sequences: Mapping[str, ArrayLike] | None = ...,
    threads: int | None = ...,
    **options: object,
) -> Result: ...


def analyze(
    data: SensorData | mne.SourceEstimate | Simulation | File,
    band: str | Sequence[float] | None = None,
    feature: str = "potential",
    *,
    montage: Montage | None = None,
    unit: str = "auto",
    axes: str = "auto",
    groups: Sequence[object] | None = None,
    head: HeadKeys | None = None,
    source_space: SourceSpace | None = None,
    sequences: Mapping[str, ArrayLike] | None = None,
    threads: int | None = None,
    **options: object,
) -> Result:
    """Look for waves in a recording or a simulation, by any of the methods.

    By default it finds optical-flow patterns, and checks Properties 1 and 2 of Volpert et al.

    Parameters
    ----------
    data
        An MNE Raw, Epochs, Evoked or SourceEstimate, or what `simulate` returns. It is not
        changed, and not copied: plots read it again. Or a recording's file, with any BIDS sidecars.
    band
        ``"delta"``, ``"theta"``, ``"alpha"``, ``"beta"``, ``[low, high]`` in Hz, or None.
    feature
        ``"potential"``, ``"amplitude"`` or ``"phase"``.
    montage
        A montage's name, an electrode file or a ``DigMontage``, in place of the data's positions.
    unit, axes
        Of the positions, if nothing else tells them: such as ``"mm"``, and ``"als"`` for x
        anterior, y left and z superior.
    groups
        A label for each trial. By default the trials' event names.
    head
        A scenario's ``head``, for a minimum-norm estimate or any fit. By default a
        simulation's own, or else the template.
    source_space
        That of a SourceEstimate, or the operator that holds it. One on fsaverage needs none.
    sequences
        For echoes: each stimulus as ``(trial, sample)``, by name.
    threads
        As for `optical_flow`.
    **options
        Any other key of a scenario's ``analysis`` entry, such as ``window_s=[0, 1.5]``,
        ``space="estimate"``, or a ``method``: ``"lag"``, ``"wave_fit"``, ``"phase_slips"``,
        ``"echoes"``, or a published one such as ``"alamia_fft"``.

    Returns
    -------
    An `Analysis` for the flow on the flat map. The other spaces and methods have results of their
    own, which the manual describes.
    """
    recording = _recording_of(data)
    typed: dict[str, object] = {}
    if band is not None:
        typed["band"] = band
    if feature != "potential":
        typed["feature"] = feature
    if is_source_estimate(recording.data) and is_flow(options.get("method")):
        typed["space"] = "cortex"
    settings = analysis_settings(typed | options)
    coordinates = validated(Coordinates, {"unit": unit, "axes": axes})
    recording = replace(
        recording,
        about=recording.about.stating(montage, coordinates, groups),
        head=recording.head if head is None else head,
        source_space=source_space,
        sequences=sequences,
    )
    return plan_analysis(recording, settings).run(threads)


def _recording_of(data: SensorData | mne.SourceEstimate | Simulation | File) -> Recording:
    if isinstance(data, str | os.PathLike):
        return Recording.from_file(Path(data))
    return simulated(data) if isinstance(data, Simulation) else Recording(data)


def plan_analysis(recording: Recording, settings: MethodSettings) -> Plan:
    """Every check, and none of the long work."""
    if is_source_estimate(recording.data):
        _require_fit_for_an_estimate(recording.data, settings)
        recording = _on_its_own_head(recording)
    return analyses()[settings.method].module("analysis").plan(recording, settings)


def is_flow(method: object) -> bool:
    """Whether a typed method, or the lack of one, means the optical flow."""
    return method is None or lower_case(method) == DEFAULT_METHOD


def _require_fit_for_an_estimate(estimate: mne.SourceEstimate, settings: MethodSettings) -> None:
    if not isinstance(settings, AnalysisSettings):
        raise InputError(
            f"'{settings.method}' needs signals at sensors. For a source estimate leave the method "
            "out: its flow is then found, and tested for a phase lag in any band that is given.",
            ("method",),
        )
    if settings.space != "cortex":
        cause = "must be 'cortex' for a source estimate, which is analysed on its own surface."
        raise InputError(cause, ("space",))
    if settings.is_filtered and is_unsigned(estimate):
        raise InputError(
            "the source estimate has no sign, as with magnitudes or free orientations. That "
            "doubles a rhythm's frequency and loses its phase, so no band, phase, amplitude or lag "
            "can be taken of it. Make it with pick_ori='normal' or 'vector' in MNE, or give no "
            "band and no feature, to follow its strength. If its own ups and downs are what you "
            "mean to filter, subtract each vertex's mean first."
        )


def _on_its_own_head(recording: Recording) -> Recording:
    """An estimate without a source space lies on the cortex of the head that was given, if any."""
    estimate = recording.data
    if recording.source_space is not None or recording.head is None:
        return recording
    head = recording.loaded_head([])
    own_counts = {len(hemisphere.vertices) for hemisphere in head.cortex.values()}
    counts = {len(numbers) for numbers in estimate.vertices} - {0}
    is_morphed = fsaverage.is_whole_grade(estimate.vertices) and counts != own_counts
    is_fsaverage = estimate.subject == "fsaverage" or head.cortex is template_head().cortex
    if is_morphed or is_fsaverage or not head.cortex:
        return recording
    return replace(recording, source_space=head)


def simulated(simulation: Simulation) -> Recording:
    """Its signals, its head, and its activity on the cortex."""
    cap = Cap(simulation.truth.channels, simulation.truth.positions_mm / 1000)
    head = HeadWithCap(simulation.head, cap)
    return Recording(simulation.epochs, head=head, cortex=partial(_true_activity, simulation))


def _true_activity(simulation: Simulation, conditions: tuple[str, ...]) -> SourceActivity:
    """On all the patches of the chosen trials."""
    truth = simulation.truth
    vertices = active_vertices(truth, conditions)
    space = on_cortex(simulation.head.cortex, vertices)
    return SourceActivity(
        space=replace(space, unit="nA·m/mm²", axes=simulation.head.axes),
        read=partial(read_activity, truth, vertices),
        groups=[trial.condition for trial in truth.trials],
        times=truth.times_s,
        sampling_hz=simulation.scenario.time.sampling_hz,
    )
