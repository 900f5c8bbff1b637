"""A wave in each trial that shows a lag by itself, in a recording that has one."""

from collections.abc import Iterator

import numpy as np

from wavesim.methods.detection import Detection, ScalpSignals
from wavesim.signals.lags.cautions import ALIASED
from wavesim.signals.lags.search import LagSearch, require_resolvable
from wavesim.signals.surrogates import ALPHA


def detect(data: ScalpSignals) -> Iterator[Detection]:
    """With its direction and speed, where those can be told."""
    require_resolvable(data.signals, data.band_hz)
    search = LagSearch(data.signals, data.band_hz)
    if search.lag.aliased:
        data.warnings.append(ALIASED)
    for trial, motion in search.trial_motions().items():
        if search.evidence.trial_p_values[trial] >= ALPHA:
            continue
        direction = np.nan if motion.direction_deg is None else motion.direction_deg
        yield Detection(trial, direction_deg=direction, speed_m_s=motion.speed_m_s or np.nan)
