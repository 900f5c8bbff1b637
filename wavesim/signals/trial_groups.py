"""The user's own label for each trial, given as ``groups``."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import replace

import mne

from wavesim.errors import InputError
from wavesim.signals.stretches import Stretch


def checked_labels(groups: object, trial_count: int, data: object = None) -> list[str]:
    """Require exactly one label for each trial. With any other count, labels would shift."""
    if isinstance(groups, str | Mapping | Set) or not isinstance(groups, Iterable):
        cause = f"must be a list with a label for each trial, not {type(groups).__name__}."
        raise InputError(cause, ("groups",))
    labels = list(map(str, groups))
    if len(labels) == trial_count:
        return labels
    cause = f"needs a label for each of the {trial_count} trials, and has {len(labels)}."
    if isinstance(data, mne.BaseEpochs) and len(labels) > trial_count:
        cause += " If epochs were dropped, give numpy.array(labels)[epochs.selection]."
    raise InputError(cause, ("groups",))


def in_groups(stretches: list[Stretch], labels: list[str]) -> list[Stretch]:
    """Put each stretch in the group of its trial."""
    return [replace(stretch, group=labels[stretch.trial]) for stretch in stretches]
