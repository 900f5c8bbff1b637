"""`analyze`: from any signal and settings to the method that takes them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import mne
import numpy as np

from wavesim.analysis.choice import METHODS, AnySettings, with_method
from wavesim.analysis.echoes.responses import plan_echoes
from wavesim.analysis.echoes.settings import EchoSettings
from wavesim.analysis.phase_slips.pipeline import plan_phase_slips
from wavesim.analysis.phase_slips.settings import PhaseSlipSettings
from wavesim.analysis.pipeline import plan_map
from wavesim.analysis.preparation import prepare
from wavesim.analysis.settings import AnalysisSettings
from wavesim.analysis.signals import Signals, open_signals
from wavesim.analysis.surface import spaces
from wavesim.analysis.surface.pipeline import SurfacePlan
from wavesim.errors import InputError, under
from wavesim.head.cap import fit_cap
from wavesim.head.model import Head
from wavesim.head.settings import HeadSettings, head_keys
from wavesim.report.echo_plots import Echoes
from wavesim.report.map_plots import Analysis
from wavesim.report.slip_plots import PhaseSlips
from wavesim.report.surface_plots import SurfaceAnalysis
from wavesim.runs.cortical_activity import active_vertices, read_activity
from wavesim.runs.simulation import Simulation
from wavesim.settings import validated

#: An analysis that has passed its checks. It takes the number of threads.
Planned = Callable[[int | None], Any]


def analyze(
    data: Any,
    band: str | Sequence[float] | None = None,
    feature: str = "potential",
    *,
    montage: Any = None,
    groups: Sequence[Any] | None = None,
    head: Any = None,
    source_space: Any = None,
    sequences: Mapping[str, Any] | None = None,
    threads: int | None = None,
    **options: Any,
) -> Any:
    """Find optical-flow patterns in EEG and check Properties 1 and 2 of Volpert et al.

    Parameters
    ----------
    data
        An MNE Raw, Epochs, Evoked or SourceEstimate, or what `simulate` returns. It is not
        changed, and not copied: plots read it again.
    band
        ``"delta"``, ``"theta"``, ``"alpha"``, ``"beta"``, ``[low, high]`` in Hz, or None.
    feature
        ``"potential"``, ``"amplitude"`` or ``"phase"``.
    montage
        A montage's name, an electrode file or a ``DigMontage``, in place of the data's positions.
    groups
        A label for each trial. By default the trials' event names.
    head
        A scenario's ``head``, for a minimum-norm estimate or dipole fits. By default a
        simulation's own, or else the template.
    source_space
        That of a SourceEstimate.
    sequences
        For echoes: each stimulus as ``(trial, sample)``, by name.
    threads
        As for `optical_flow`.
    **options
        Any other key of a scenario's ``analysis`` entry, such as ``window_s=[0, 1.5]``,
        ``space="estimate"``, ``method="phase_slips"`` or ``method="echoes"``.

    Returns
    -------
    An `Analysis` for the flow on the flat map. The other spaces and methods have results of their
    own, which the manual describes.
    """
    typed = {"band": band} if band is not None else {}
    typed |= {"feature": feature} if feature != "potential" else {}
    settings = analysis_settings(
        typed | ({"space": "cortex"} if is_source_estimate(data) else {}) | options
    )
    return plan_analysis(data, settings, Extras(montage, groups, head, source_space, sequences))(
        threads
    )


def is_source_estimate(data: Any) -> bool:
    """Of any of MNE's kinds, which share no public base class."""
    return hasattr(data, "vertices") and hasattr(data, "tstep")


def analysis_settings(typed: Mapping[str, Any]) -> AnySettings:
    """One entry of a scenario's ``analysis``."""
    typed = with_method(typed)
    return validated(METHODS[typed["method"]], typed)


@dataclass(frozen=True)
class Extras:
    """The arguments of `analyze` that are no plain settings."""

    montage: Any = None
    groups: Sequence[Any] | None = None
    head: Any = None
    source_space: Any = None
    sequences: Mapping[str, Any] | None = None


def plan_analysis(data: Any, settings: AnySettings, extras: Extras) -> Planned:
    """Every check, and none of the long work."""
    simulation, notes = data if isinstance(data, Simulation) else None, list[str]()
    if is_source_estimate(data):
        if not isinstance(settings, AnalysisSettings) or settings.space != "cortex":
            raise InputError("a source estimate is analysed by its flow, on its own cortex.")
        return _on_a_mesh(
            *spaces.of_source_estimate(data, extras.source_space, settings), settings, notes
        )
    if isinstance(settings, AnalysisSettings) and settings.space == "cortex":
        if simulation is None:
            cause = "only a simulation or a SourceEstimate has it. For EEG use 'estimate'."
            raise InputError(cause, ("space",))
        return _on_a_mesh(*_true_activity(simulation, settings), settings, notes)
    recording = simulation.epochs if simulation else data
    signals = open_signals(recording, settings, extras.montage, extras.groups, notes)
    anatomy = cache(partial(_anatomy, simulation, extras.head, signals, notes))
    if isinstance(settings, PhaseSlipSettings):
        slips = plan_phase_slips(signals, settings, notes)
        return lambda threads: PhaseSlips(slips.run(threads))
    if isinstance(settings, EchoSettings):
        if settings.dipoles:
            anatomy()
        echoes = plan_echoes(recording, signals, settings, extras.sequences, anatomy, notes)
        return lambda threads: Echoes(echoes.run(threads))
    if settings.space == "map":
        flat = plan_map(signals, settings, notes)
        return lambda threads: Analysis(flat.run(threads))
    with under("space"):
        if settings.space == "scalp":
            space = spaces.curved_scalp(signals)
        else:
            space = spaces.estimated(*anatomy(), settings.inverse_snr)
    return _on_a_mesh(space, signals, settings, notes)


def _on_a_mesh(
    space: spaces.Space, signals: Signals, settings: AnalysisSettings, notes: list[str]
) -> Planned:
    plan = SurfacePlan(prepare(signals, settings, notes), space, tuple(notes))
    return lambda threads: SurfaceAnalysis(plan.run(threads))


def _anatomy(
    simulation: Simulation | None, typed: Any, signals: Signals, notes: list[str]
) -> tuple[Head, np.ndarray]:
    """The head, and the channels' positions on it."""
    if simulation and typed is None:
        places = dict(
            zip(simulation.truth.channels, simulation.truth.positions_mm / 1000, strict=True)
        )
        return simulation.head, np.array([places[name] for name in signals.names])
    with under("head"):
        head = validated(HeadSettings, head_keys(typed or "template")).load(notes)
        if ready := head.lead_field:
            if absent := [name for name in signals.names if name not in ready.names]:
                raise InputError(f"the forward solution has no channel '{absent[0]}'.")
            return head, ready.electrodes[list(map(ready.names.index, signals.names))]
        places = dict(zip(signals.names, signals.positions, strict=True))
        marks = mne.transforms.apply_trans(head.to_head, head.fiducials)
        fiducials = dict(zip(("lpa", "nasion", "rpa"), marks, strict=True))
        montage = mne.channels.make_dig_montage(places, **fiducials, coord_frame="head")
        return head, fit_cap(montage, head, "auto", notes).positions


def _true_activity(
    simulation: Simulation, settings: AnalysisSettings
) -> tuple[spaces.Space, Signals]:
    """On all the patches of the chosen trials."""
    truth = simulation.truth
    vertices = active_vertices(truth, settings.events)
    space = replace(spaces.on_cortex(simulation.head.cortex, vertices), unit="nA·m/mm²")
    groups = [trial.condition for trial in truth.trials]
    read = partial(read_activity, truth, vertices)
    rate = simulation.scenario.time.sampling_hz
    return space, spaces.vertex_signals(space, read, groups, truth.times_s, rate, settings)
