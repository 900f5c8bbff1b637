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
    #: The index of the electrode that phases are measured against.
    template_channel: int
    #: For the dipole fits.
    anatomy: Callable[[], HeadWithCap]
