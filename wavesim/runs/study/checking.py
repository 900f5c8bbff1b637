"""Every check of a study's recordings, before the long work."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from wavesim.errors import InputError
from wavesim.formats.channel_names import canonical
from wavesim.methods.settings import MethodSettings
from wavesim.runs.analyzing import plan_analysis
from wavesim.runs.batches.record import Record, Row
from wavesim.runs.batches.schedule import Workers
from wavesim.runs.rehearsal import check_analyses
from wavesim.runs.scenario import Scenario
from wavesim.runs.setting_up import set_up
from wavesim.runs.study.measuring import Job, analyses_of, recording_of
from wavesim.signals.recording import Recording
from wavesim.signals.settings import SignalSettings
from wavesim.signals.source_estimates import is_source_estimate

_SAMPLES_AT_ONCE = 10_000


def checked(job: Job, crew: Workers, stored: Mapping[int, Record]) -> dict[int, Record]:
    """Check the runs that have no stored check. Each fault is a warning, unless all fail."""
    checks = dict(stored)
    left = [run for run in range(len(job.members)) if run not in checks]
    if isinstance(job.members[0].source, Scenario):
        crew = Workers()  # These are quick, and starting workers is not.
    crew.run(partial(faults_of, job), left, checks.__setitem__, f"Checking {len(left)} recordings")
    require_any(job, checks)
    for run, member in enumerate(job.members):
        for fault in faults_in(checks[run]):
            warnings.warn(f"{member.name}: {fault}", stacklevel=1)
    return dict(sorted(checks.items()))


def with_shared_channels(job: Job, checks: Mapping[int, Record]) -> Job:
    """Every measure depends on the channels, so a participant's recordings must have the same.

    Caps that share under half of their names are different ones, and are left as they are.
    """
    by_participant: dict[str, dict[int, set[str]]] = {}
    for run, check in checks.items():
        if names := {name for row in check.rows for name in row.get("channels", ())}:
            by_participant.setdefault(job.members[run].participant, {})[run] = names
    unshared = {}
    for runs in by_participant.values():
        shared = set.intersection(*(set(map(canonical, names)) for names in runs.values()))
        if 2 * len(shared) >= min(map(len, runs.values())):
            for run, names in runs.items():
                if others := sorted(name for name in names if canonical(name) not in shared):
                    unshared[run] = others
    return replace(job, unshared=unshared)


def is_of_use(record: Record) -> bool:
    """Whether any of its analyses works."""
    return any("error" not in row for row in record.rows)


def require_any(job: Job, records: Mapping[int, Record]) -> None:
    """If all fail, the options are the likely cause."""
    if not any(map(is_of_use, records.values())):
        cause = f"no recording can be analysed. {job.members[0].name}: {faults_in(records[0])[0]}"
        raise InputError(cause)


def faults_of(job: Job, run: int) -> Iterator[Row]:
    """A row for each analysis, with its ``error`` or its good ``channels``."""
    source = job.members[run].source
    if isinstance(source, Scenario):
        settings = tuple(job.options.settings())
        check_analyses(set_up(source.model_copy(update={"analysis": settings})))
        yield from ({"event": name} for each in settings for name in each.events or source.variants)
        return
    recording = recording_of(job, run)
    channels: dict[object, tuple[str, ...]] = {}
    for labels, chosen in analyses_of(job, recording):
        try:
            plan_analysis(recording, chosen)
            if chosen.sensors not in channels:
                channels[chosen.sensors] = _good_channels(recording, chosen)
            yield labels | {"channels": channels[chosen.sensors]}
        except InputError as error:
            yield labels | {"error": str(error)}


def _good_channels(recording: Recording, settings: MethodSettings) -> tuple[str, ...]:
    """A simulation may be silent, but a participant's recording that is has gone wrong."""
    if is_source_estimate(recording.data):
        return ()
    sensors = "auto" if str(settings.sensors) == "both" else settings.sensors
    keys = settings.model_dump(include={"events", "window_s", "grid", "reference"})
    signals = recording.signals(SignalSettings(sensors=sensors, **keys), [])
    for stretch in signals.stretches:
        for start in range(0, len(stretch.wanted), _SAMPLES_AT_ONCE):
            volts = signals.samples(stretch, stretch.wanted[start : start + _SAMPLES_AT_ONCE])
            if np.ptp(volts, axis=1).any():
                return signals.names
    raise InputError("all its channels are flat.")


def faults_in(record: Record) -> list[str]:
    """List the errors of a recording and of its analyses, each once."""
    errors = [record.error, *(row.get("error") for row in record.rows)]
    return list(dict.fromkeys(filter(None, errors)))
