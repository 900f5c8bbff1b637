"""Telling when a reference that was kept bends the phases."""

import mne
import numpy as np

from wavesim.formats.channel_names import canonical

#: The pairs that serve as linked mastoids or ears.
_PAIRS = (("m1", "m2"), ("a1", "a2"), ("tp9", "tp10"), ("p9", "p10"), ("t9", "t10"))
#: How a simulation's description starts, before the name of its reference.
SIMULATED = "Simulated by wavesim. Reference: "
#: A reference is as good as the average if the channels' mean is below this share of their RMS.
_LEAST_COMMON = 0.2
_ADVICE = (
    "Its signal is in every channel, which bends the phases: speeds can double and false patterns "
    "appear. reference='average' avoids that."
)
#: How the note starts if the reference's electrodes are known.
KNOWN_REFERENCE = "The reference at "


def kept_reference_note(info: mne.Info, names: list[str], volts: np.ndarray) -> str | None:
    """From a sample of ``(channel, t)``. None for the average, and for no reference at all."""
    volts = np.nan_to_num(volts)
    volts = volts - volts.mean(axis=1, keepdims=True)
    size = volts.std()
    if volts.mean(axis=0).std() <= _LEAST_COMMON * size:
        return None
    description = info["description"] or ""
    stated = description.removeprefix(SIMULATED) if description.startswith(SIMULATED) else None
    electrodes = _zero_at(names, volts, 1e-6 * size)
    if not electrodes and stated not in (None, "none", "average"):
        electrodes = stated
    if electrodes:
        return f"{KNOWN_REFERENCE}{electrodes} was kept. {_ADVICE}"
    if stated == "none":
        return None
    return (
        "The data's own reference was kept, and it is not the average. A mastoid or a single "
        f"electrode is a poor one here. {_ADVICE}"
    )


def _zero_at(names: list[str], volts: np.ndarray, tolerance: float) -> str | None:
    """The electrode, or the pair, whose potential is zero."""
    rows = {canonical(name): row for row, name in enumerate(names)}
    for left, right in _PAIRS:
        if left in rows and right in rows:
            pair = [rows[left], rows[right]]
            if volts[pair].sum(axis=0).std() <= tolerance:
                return " and ".join(names[row] for row in pair)
    flat = np.flatnonzero(volts.std(axis=1) <= tolerance)
    return names[flat[0]] if len(flat) == 1 else None
