"""Frequency bands and spans of time, as users type them."""

import re
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator

from wavesim.errors import InputError, suggestion
from wavesim.settings import lower_case

#: In Hz (Volpert et al., Section 2.2).
BANDS = {"delta": (1.0, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (13.0, 30.0)}
#: Such as ``6-9`` or ``[6, 9]``.
_LIMITS_AS_TEXT = re.compile(r"\[?([\d.]+) *[-–, ] *([\d.]+)\]?")


def _pair(value: object) -> tuple[float, float]:
    """Two finite numbers in rising order."""
    items: Sequence | np.ndarray = ()
    if isinstance(value, Sequence | np.ndarray) and not isinstance(value, str):
        items = value
    try:
        low, high = map(float, items)
    except (TypeError, ValueError):
        raise InputError(f"must be two numbers, [from, to], not {value!r}.") from None
    if not -np.inf < low < high < np.inf:
        raise InputError(f"must run from a lower to a higher number, not {value!r}.")
    return low, high


def _band(value: object) -> str | tuple[float, float] | None:
    value = lower_case(value)
    if value is None:
        return None
    if isinstance(value, str):
        if value == "none":
            return None
        if value in BANDS:
            return value
        limits = _LIMITS_AS_TEXT.fullmatch(value)
        if limits is None:
            hint = suggestion(value, [*BANDS, "none"])
            raise InputError(f"unknown band '{value}'. {hint} Or give [low, high] in Hz.")
        value = limits.groups()
    low, high = _pair(value)
    if low <= 0:
        raise InputError("must start above 0 Hz.")
    return low, high


Span = Annotated[tuple[float, float], BeforeValidator(_pair)]
Band = Annotated[
    Literal["delta", "theta", "alpha", "beta", "none"] | tuple[float, float] | None,
    BeforeValidator(_band),
]


def band_limits(band: str | tuple[float, float] | None) -> tuple[float, float] | None:
    """In Hz."""
    return BANDS[band] if isinstance(band, str) else band


def band_label(band: str | tuple[float, float] | None) -> str:
    """Such as ``alpha``, ``6-9`` or ``none``."""
    if isinstance(band, tuple):
        low, high = band
        return f"{low:g}-{high:g}"
    return band or "none"
