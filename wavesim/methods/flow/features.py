"""Potential, amplitude and phase: their maps, and when they have no flow to find."""

import numpy as np

#: Why a pair of frames is not judged; 0 means that it is.
JUDGED, SILENT, STILL, FLAT = range(4)
STATES = ("judged", "silent", "still", "flat")
EXPLANATIONS = {
    SILENT: "there is no signal in the band, or none that differs between electrodes",
    STILL: "the {feature} does not change over time",
    FLAT: "the {feature} has no gradient across the scalp",
}


def feature_of(values: np.ndarray, feature: str) -> np.ndarray:
    """From the analytic signal. Interpolate first: amplitude and phase are not linear."""
    if feature == "potential":
        return values.real
    return np.abs(values) if feature == "amplitude" else np.angle(values)


def pair_states(values: np.ndarray, feature: str, floor: float, ripple: float) -> np.ndarray:
    """The state of each pair of samples in ``(t, channel)``.

    The flow is scaled to each pair's gradient, which would turn rounding error into patterns.
    Volts below ``floor`` are rounding error, and the filter puts ``ripple`` on a steady envelope.
    """
    size = _norms(values[1:])
    if feature == "phase":
        # In a standing wave all channels lie on one line in the complex plane, so phases are
        # equal or opposite. Then the squares all point one way.
        aligned = np.abs(np.einsum("tc,tc->t", values[1:], values[1:]))
        still = _norms(np.diff(values, axis=0)) <= 1e-6 * size
        flat = size**2 - aligned <= 1e-8 * size**2
    else:
        level = feature_of(values, feature)
        change = _norms(np.diff(level, axis=0))
        middle = (level[1:] + level[:-1]) / 2
        still = change <= 1e-6 * size
        if feature == "amplitude":
            still |= change <= max(2 * ripple, 1e-4) * _norms(np.diff(values, axis=0))
        spread = _norms(middle - middle.mean(axis=1, keepdims=True))
        flat = spread <= 1e-5 * np.maximum(change, _norms(middle))
    silent = np.maximum(size, _norms(values[:-1])) <= floor * np.sqrt(values.shape[1])
    return np.select([silent, still, flat], [SILENT, STILL, FLAT], JUDGED).astype(np.int8)


def _norms(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.vecdot(rows, rows).real)
