"""What the echo analysis knows of an experiment beside its signals."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wavesim.signals.recording import HeadWithCap
from wavesim.signals.scalp_map import ScalpMap


@dataclass(frozen=True, eq=False)
class Experiment:
    """Who was recorded, and where."""

    scalp: ScalpMap
    #: The number of each trial's participant.
    participants: np.ndarray
    #: A number for each trial, the same where the stimuli are the same.
    sequences: np.ndarray
    #: Whether each trial overlaps an earlier one.
    repeats: np.ndarray
    #: The index of the electrode that phases are measured against.
    template_channel: int
    #: For the dipole fits.
    anatomy: Callable[[], HeadWithCap]

    @property
    def sequence_counts(self) -> np.ndarray:
        """How many different sequences each participant saw."""
        return np.array([len(person) for person in self.independent_trials(self.sequences)])

    def independent_trials(self, trials: np.ndarray) -> list[np.ndarray]:
        """Each participant's rows of ``(trial, ...)``, averaged where a sequence is repeated.

        Trials that overlap an earlier one are left out, unless they are a participant's first.
        """
        people = []
        for participant in np.unique(self.participants):
            theirs = self.participants == participant
            theirs &= ~self.repeats | (np.cumsum(theirs) == 1)
            seen = np.unique(self.sequences[theirs])
            means = [trials[theirs & (self.sequences == each)].mean(axis=0) for each in seen]
            people.append(np.array(means))
        return people
