"""The average of each trial group, of which Ramon et al. take the rate."""

from dataclasses import replace
from functools import reduce

import numpy as np

from wavesim.errors import InputError
from wavesim.signals.stretches import Signals, Stretch, overlap


def averaged(signals: Signals, notes: list[str]) -> Signals:
    """A stretch for each group, over the time that all its trials cover.

    It has the number of the group's first trial. Of a trial with gaps the longest part is used.
    """
    longest: dict[int, Stretch] = {}
    for stretch in signals.stretches:
        if stretch.trial not in longest or len(stretch.wanted) > len(longest[stretch.trial].wanted):
            longest[stretch.trial] = stretch
    groups: dict[str, list[Stretch]] = {}
    for stretch in longest.values():
        groups.setdefault(stretch.group, []).append(stretch)
    members = list(groups.values())
    rate = signals.sampling_hz
    means = [_shared(trials, epoch, rate) for epoch, trials in enumerate(members)]

    def read(epoch: int, start: int, stop: int) -> np.ndarray:
        trials = members[epoch]
        total = np.zeros((len(signals.names), stop - start))
        for trial in trials:
            shift = _shift(trial, trials[0], rate)
            total += signals.samples(trial, range(start + shift, stop + shift))
        return total / len(trials)

    notes.append(
        "Rates and jumps are of each trial group's average, over the time that all its trials "
        "cover. Tests take each average as one trial."
    )
    return replace(signals, stretches=means, read=read)


def _shift(trial: Stretch, first: Stretch, sampling_hz: float) -> int:
    """From a sample of the first trial to that of the same time in another."""
    return trial.origin - first.origin + round((first.origin_s - trial.origin_s) * sampling_hz)


def _shared(trials: list[Stretch], epoch: int, sampling_hz: float) -> Stretch:
    """In the sample numbers of the first trial."""
    first = trials[0]
    usable, wanted = [], []
    for trial in trials:
        shift = _shift(trial, first, sampling_hz)
        usable.append(range(trial.usable.start - shift, trial.usable.stop - shift))
        wanted.append(range(trial.wanted.start - shift, trial.wanted.stop - shift))
    mean = replace(
        first,
        epoch=epoch,
        usable=reduce(overlap, usable),
        wanted=reduce(overlap, wanted),
        repeats=False,
    )
    if len(mean.wanted) < 2:
        cause = f"the trials of '{first.group}' share no time. Drop those with gaps."
        raise InputError(cause, ("average_trials",))
    return mean
