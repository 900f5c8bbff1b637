"""MNE's noise covariances."""

from collections.abc import Sequence

import mne
import numpy as np

from wavesim.errors import InputError, listed, reading
from wavesim.formats.name_matching import match_names
from wavesim.head.cache import cached
from wavesim.head.cache_files import USER_COVARIANCE


def covariance_file(value: object) -> object:
    """A scenario holds only plain data, so a Covariance object goes to a file in the cache."""
    if not isinstance(value, mne.Covariance):
        return value
    return cached(
        f"{USER_COVARIANCE}.fif",
        (value.data, *value.ch_names),
        value.copy,
        lambda path, covariance: mne.write_cov(path, covariance, verbose="error"),
        lambda path: path,
    )


def read_covariance(path: str, names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """That of these channels, with zeros for those that it lacks; and whether it has each."""
    with reading(path, "a covariance"):
        covariance = mne.read_cov(path, verbose="error")
        matrix = np.diag(covariance.data) if covariance.data.ndim == 1 else covariance.data
        _require_a_covariance(matrix)
    columns = {name: column for column, name in enumerate(covariance.ch_names)}
    listed_as = match_names(names, covariance.ch_names)
    found = np.array([columns[listed_as[name]] if name in listed_as else -1 for name in names])
    is_there = found >= 0
    if not is_there.any():
        raise InputError(f"has none of the channels, but {listed(covariance.ch_names, 4)}.")
    return matrix[np.ix_(found, found)] * np.outer(is_there, is_there), is_there


def _require_a_covariance(matrix: np.ndarray) -> None:
    sizes = np.sqrt(np.abs(np.diag(matrix))).clip(1e-150)
    correlations = matrix / np.outer(sizes, sizes)
    if not np.isfinite(correlations).all() or np.linalg.eigvalsh(correlations)[0] < -1e-4:
        raise InputError("is no covariance: it is not finite and positive semi-definite.")
