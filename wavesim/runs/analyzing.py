"""`analyze`: from any signal and settings to the method that takes them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import mne
import numpy as np

from wavesim.errors import InputError, under
from wavesim.head.cap import Cap, fit_cap
from wavesim.head.model import SIDES, Head
from wavesim.head.settings import HeadSettings, head_keys
from wavesim.methods.echoes.analysis import plan as plan_echoes
from wavesim.methods.echoes.settings import EchoSettings
from wavesim.methods.flow.map.pipeline import plan_map
from wavesim.methods.flow.map.plots import Analysis
from wavesim.methods.flow.preparation import prepare
from wavesim.methods.flow.settings import AnalysisSettings
from wavesim.methods.flow.surface import spaces
from wavesim.methods.flow.surface.pipeline import SurfacePlan
from wavesim.methods.flow.surface.plots import SurfaceAnalysis
from wavesim.methods.phase_slips.analysis import plan as plan_phase_slips
from wavesim.methods.phase_slips.settings import PhaseSlipSettings
from wavesim.methods.settings_union import METHODS, AnySettings, with_method
from wavesim.runs.simulation import Simulation
from wavesim.settings import validated
from wavesim.signals.recording import HeadWithCap, Recording
from wavesim.signals.sensors import open_signals
from wavesim.signals.stretches import Signals
from wavesim.validation.truth import Truth, cortical_activity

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
        return plan_phase_slips(Recording(recording, extras.montage, extras.groups), settings).run
    if isinstance(settings, EchoSettings):
        head = extras.head
        if simulation and head is None:
            head = HeadWithCap(simulation._head, Cap(signals.names, anatomy()[1]))
        given = Recording(recording, extras.montage, extras.groups, head, None, extras.sequences)
        return plan_echoes(given, settings).run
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
        return simulation._head, np.array([places[name] for name in signals.names])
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
    truth, inside = simulation.truth, {side: [np.empty(0, int)] for side in SIDES}
    chosen = [t for t in truth.trials if t.condition in settings.events] or truth.trials
    for sources in {id(g.sources): g.sources for t in chosen for g in t.generators}.values():
        if "faces" in sources:
            used = np.unique(sources["faces"])
            for side, numbers in inside.items():
                numbers.append(sources["vertices"][used[sources["hemispheres"][used] == side]])
    numbers = [np.unique(np.concatenate(inside[side])) for side in SIDES]
    if not sum(map(len, numbers)):
        raise InputError("needs a cortical_wave that covers a few faces.", ("space",))
    space = replace(spaces.on_cortex(simulation._head.cortex, numbers), unit="nA·m/mm²")
    groups = [t.condition for t in truth.trials]
    read, rate = partial(_activity, truth, space), simulation.scenario.time.sampling_hz
    return space, spaces.vertex_signals(space, read, groups, truth.times_s, rate, settings)


def _activity(truth: Truth, space: spaces.Space, trial: int, start: int, stop: int) -> np.ndarray:
    values = np.zeros((len(space.numbers), stop - start))
    if any("faces" in generator.sources for generator in truth.trials[trial].generators):
        sources, densities = cortical_activity(truth.trials[trial], slice(start, stop))
        for side in SIDES:
            ours = np.flatnonzero(space.sides == side)
            theirs = np.flatnonzero(sources["hemispheres"] == side)
            _, i, j = np.intersect1d(
                space.numbers[ours], sources["vertices"][theirs], return_indices=True
            )
            values[ours[i]] = densities[theirs[j]]
    return values
