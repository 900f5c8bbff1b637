"""One recording of a study, wherever it is worked on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import mne
import numpy as np

from wavesim.errors import InputError, listed
from wavesim.methods.profile import Course
from wavesim.methods.result import Result
from wavesim.methods.settings import MethodSettings
from wavesim.runs.analyzing import plan_analysis, simulated
from wavesim.runs.batches.record import Row
from wavesim.runs.jobs import RecordingJob
from wavesim.runs.scenario import Scenario
from wavesim.runs.simulation import simulate
from wavesim.runs.study.members import Member
from wavesim.runs.summary_rows import summary_rows
from wavesim.signals.events import epoch_labels
from wavesim.signals.recording import Recording

#: Time is tested in bins of this length, doubled until a trial has no more than so many.
SHORTEST_BIN_S = 0.02
MOST_BINS = 40


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs."""

    members: Sequence[Member]
    #: How files are opened and analysed. Its path is each member's in turn.
    options: RecordingJob
    intervals_s: Mapping[str, tuple[float, float]]
    #: By run: the channels to leave out, because the participant's other recordings lack them.
    unshared: Mapping[int, Sequence[str]] = field(default_factory=dict)

    def identity(self) -> dict[str, object]:
        """What all recordings' results depend on."""
        options = self.options
        return {
            "analyses": [each.model_dump(mode="json") for each in options.settings()],
            "intervals_s": list(self.intervals_s.items()),
            "positions": [options.montage, options.unit, options.axes],
            "head": [pair for pair in options.overrides.items() if pair[0].split(".")[0] == "head"],
            "source_space": options.source_space,
        }


def rows_of(job: Job, run: int) -> Iterator[Row]:
    """One for each event and analysis."""
    recording = recording_of(job, run)
    for labels, settings in analyses_of(job, recording):
        try:
            yield labels | measures_of(plan_analysis(recording, settings).run(1), job.intervals_s)
        except InputError as error:
            yield labels | {"error": str(error)}


def recording_of(job: Job, run: int) -> Recording:
    """Opened or simulated."""
    source = job.members[run].source
    if isinstance(source, Scenario):
        return simulated(simulate(source))
    try:
        recording = replace(job.options, path=source).opened()
    except InputError as error:  # The study names the file itself.
        where = "" if error.where == str(source) else error.where
        raise InputError(error.cause, error.key, where) from None
    if not (unshared := job.unshared.get(run)):
        return recording
    info = recording.data.info
    info["bads"] = list(dict.fromkeys([*info["bads"], *unshared]))
    note = f"The participant's other recordings lack {listed(unshared)}, so those count as bad."
    return replace(recording, notes=(*recording.notes, note))


def analyses_of(job: Job, recording: Recording) -> Iterator[tuple[Row, MethodSettings]]:
    """One for each event, with the labels of its row."""
    for index, settings in enumerate(job.options.settings()):
        for event, chosen in _by_event(recording, settings).items():
            yield {"analysis": index, "event": event}, chosen


def _by_event(recording: Recording, settings: MethodSettings) -> dict[str, MethodSettings]:
    """The events that were asked for, or else those that name the epochs."""
    events = settings.events
    if not events and isinstance(recording.data, mne.BaseEpochs):
        present = set(epoch_labels(recording.data))
        events = tuple(name for name in recording.data.event_id if name in present)
        if len(events) == 1:
            return {events[0]: settings}
    if not events:
        return {"": settings}
    return {event: settings.model_copy(update={"events": (event,)}) for event in events}


def measures_of(result: Result, intervals_s: Mapping[str, tuple[float, float]]) -> Row:
    """All that the study keeps of it."""
    profile = result.profile()
    extent = profile.extent
    cap = result.cap_view()
    courses = profile.courses.items()
    return {
        **extent._asdict(),
        "channels": result.channels,
        "positions": (cap.positions - cap.sphere.centre).round(5).tolist() if cap else [],
        "sensors": result.sensors,
        "reference": result.reference,
        "trial_names": sorted(result.conditions),
        "answer": profile.answer,
        "methods": profile.methods,
        "summary": list(summary_rows(result.summary())),
        "notes": result.notes,
        "verdict": profile.verdict,
        "direction_deg": profile.direction_deg,
        "numbers": dict(profile.numbers),
        "courses": {name: _reduced(each, intervals_s, extent.trials > 1) for name, each in courses},
    }


def _reduced(
    course: Course, intervals_s: Mapping[str, tuple[float, float]], is_locked: bool
) -> Row:
    """Its means over all time, in each interval and, for trials locked to events, in bins."""
    times = course.times_s + 1e-9
    weights = np.where(np.isnan(course.values).any(axis=0), 0, course.weights)
    step_s = SHORTEST_BIN_S
    while len(times) and np.ptp(times) > MOST_BINS * step_s:
        step_s *= 2
    bins = np.floor(times / step_s).astype(int)
    spans: dict[tuple[str, int | None], np.ndarray] = {("", None): np.ones(len(times), bool)}
    for name, (start, stop) in intervals_s.items():
        spans[name, None] = (times >= start) & (times < stop)
    for number in np.unique(bins).tolist() if is_locked else ():
        spans["", number] = bins == number
    shares = {key: weights * inside for key, inside in spans.items() if weights[inside].any()}
    means = [np.nan_to_num(course.values) @ each / each.sum() for each in shares.values()]
    return {
        "places": course.places,
        "step_s": step_s,
        "reach_s": [times.min(), times.max()] if len(times) else None,
        "spans": list(shares),
        "weights": [float(each.sum()) for each in shares.values()],
        "values": [[float(f"{value:.6g}") for value in mean] for mean in means],
    }
