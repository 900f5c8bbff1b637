"""Notes on tests that could find nothing in so small an experiment."""

import numpy as np

from wavesim.methods.echoes.experiment import Experiment
from wavesim.methods.echoes.presence import channel_p_values
from wavesim.methods.echoes.settings import EchoSettings
from wavesim.signals.surrogates import ALPHA

#: Flipping the signs of n things gives a p of at least 2 / 2ⁿ, and Rayleigh's test needs three.
FEWEST_FLIPPED = 6
FEWEST_PHASES = 3


def can_find_an_echo(experiment: Experiment) -> bool:
    """Flipping all of a participant's trials changes nothing, so each has one flip fewer."""
    return int(np.sum(experiment.sequence_counts - 1)) >= FEWEST_FLIPPED - 1


def power_notes(experiment: Experiment, settings: EchoSettings, stimuli: int) -> list[str]:
    """In sentences."""
    counts = experiment.sequence_counts
    people = len(counts)
    notes = []
    if counts.sum() < len(experiment.participants):
        notes.append(
            "Trials of a participant that repeat a sequence share any response to the trial's "
            f"onset, so the tests take them as one. That leaves {counts.sum()}."
        )
    if not can_find_an_echo(experiment):
        notes.append(
            "There are too few trials to find an echo or its lag: that needs "
            f"{FEWEST_FLIPPED}, and one more for each further participant."
        )
    if channel_p_values([np.ones(count) for count in counts]) > ALPHA:
        notes.append("There are too few trials for any channel's phase to be significant.")
    if 1 < people < FEWEST_PHASES:
        notes.append(
            "There are too few participants for their phases to agree significantly: that needs "
            f"{FEWEST_PHASES}."
        )
    if stimuli > 1 and people > 1:
        swapped = people if settings.shuffle == "participants" else len(experiment.participants)
        if swapped < FEWEST_FLIPPED:
            notes.append(
                f"There are too few {settings.shuffle} for phase locking to be significant: that "
                f"needs {FEWEST_FLIPPED}."
            )
        if 1 / (1 + settings.surrogates) >= ALPHA:
            notes.append("There are too few surrogates for phase locking to be significant.")
    return notes
