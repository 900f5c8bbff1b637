"""The dipoles that a conductor cannot take."""

from typing import NamedTuple

import numpy as np


class RefusedSources(NamedTuple):
    """What every conductor's ``refuses`` returns."""

    #: Whether each source is refused.
    mask: np.ndarray
    #: Where such sources lie, in words that follow "lie".
    where: str
