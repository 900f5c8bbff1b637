"""From a recording to the flow in the space that was asked for."""

from dataclasses import replace

from wavesim.errors import under
from wavesim.methods.flow.features import Features
from wavesim.methods.flow.map.pipeline import MapPlan
from wavesim.methods.flow.map.scanner import MapScanner
from wavesim.methods.flow.settings import AnalysisSettings
from wavesim.methods.flow.surface.pipeline import SurfacePlan
from wavesim.signals.meshes import curved_scalp, minimum_norm_cortex
from wavesim.signals.recording import Recording
from wavesim.signals.scalp_map import ScalpMap
from wavesim.signals.trial_groups import checked_labels, in_groups


def plan(recording: Recording, settings: AnalysisSettings) -> MapPlan | SurfacePlan:
    """Check the electrodes, the mesh and the filter."""
    notes: list[str] = []
    if settings.space == "cortex":
        activity = recording.source_activity(settings, notes)
        signals = activity.signals(settings, notes)
        if recording.about.groups is not None:
            labels = checked_labels(recording.about.groups, len(activity.groups))
            signals = replace(signals, stretches=in_groups(signals.stretches, labels))
        return SurfacePlan(Features.of(signals, settings, notes), activity.space, notes)
    signals = recording.signals(settings, notes)
    if settings.space == "map":
        scalp = ScalpMap.of(signals)
        scanner = MapScanner(scalp, settings, signals.sampling_hz)
        return MapPlan(Features.of(signals, settings, notes), scanner, notes)
    with under("space"):
        if settings.space == "scalp":
            space = curved_scalp(signals)
        else:
            anatomy = recording.anatomy(signals, notes)
            space = minimum_norm_cortex(anatomy.head, anatomy.cap.positions, settings.inverse_snr)
    return SurfacePlan(Features.of(signals, settings, notes), space, notes)
