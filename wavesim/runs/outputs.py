"""The files of an output folder."""

import json
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path

import mne
import pandas as pd

from wavesim.errors import InputError
from wavesim.formats.hdf5 import write_hdf5
from wavesim.formats.tables import write_csv
from wavesim.methods.result import Result
from wavesim.runs.own_files import CHECKSUMS, SUMMARY, record_as_own
from wavesim.runs.scenario import Scenario, located
from wavesim.validation.truth import Truth
from wavesim.validation.truth_file import write_truth
from wavesim.version import FORMAT_VERSION, __version__

_PACKAGES = ("mne", "numpy", "scipy", "numba", "scikit-fem")
#: No longer used. Their keys stay for the programs that read them.
_FORMER_PACKAGES = ("pyamg", "pygeodesic")
#: 2 GiB, less room for the description of the channels.
_MOST_TRIAL_BYTES = 2**31 - 2**21


def require_storable(scenario: Scenario, channels: int) -> None:
    """FIF splits a large file between trials, but never within one."""
    bytes_per_second = 8 * (channels + len(scenario.stimuli)) * scenario.time.sampling_hz
    if bytes_per_second * scenario.time.duration_s > _MOST_TRIAL_BYTES:
        with located(scenario):
            raise InputError(
                f"a FIF file holds at most 2 GB of one trial, which here is "
                f"{int(_MOST_TRIAL_BYTES / bytes_per_second):,} s. Use more and shorter trials.",
                ("time", "duration_s"),
            )


def write_simulation(
    folder: Path, scenario: Scenario, epochs: mne.BaseEpochs, truth: Truth
) -> None:
    """The signals, electrodes, truth and scenario."""
    epochs.save(folder / "signals-epo.fif", fmt="double", verbose=False)
    tables = []
    for seen in (truth, *truth.others.values()):
        table = pd.DataFrame(seen.positions_mm, columns=["x_mm", "y_mm", "z_mm"])
        table.insert(0, "name", seen.channels)
        has_only_eeg = truth.sensors == "eeg" and not truth.others
        tables.append(table if has_only_eeg else table.assign(sensors=seen.sensors))
    write_csv(folder / "electrodes.csv", tables)
    write_truth(folder / "truth.h5", truth)
    (folder / "scenario.yaml").write_text(scenario.to_yaml(), "utf-8")


def write_maps(folder: Path, analyses: Sequence[Result]) -> None:
    """The arrays of all analyses, if there are any."""
    groups = {}
    for index, analysis in enumerate(analyses):
        labels = {"method": analysis.settings.method, **analysis.settings.labels()}
        groups[str(index)] = {**labels, **analysis.files().arrays}
    if analyses:
        write_hdf5(folder / "maps.h5", {"analyses": groups})


def write_summary(folder: Path, about: Mapping[str, object], analyses: Sequence[Result]) -> None:
    """Write the summary and the checksums. This comes last, since both list the folder's files."""
    files = [path.name for path in folder.iterdir()]
    (folder / SUMMARY).write_text(summary_text(about, analyses, [*files, CHECKSUMS]))
    record_as_own(folder, [*files, SUMMARY])


def summary_text(about: Mapping[str, object], analyses: Sequence[Result], files: list[str]) -> str:
    """The content of ``summary.json``."""
    versions = {name: metadata.version(name) for name in _PACKAGES}
    summary = {
        "format_version": FORMAT_VERSION,
        "versions": {"wavesim": __version__} | versions | dict.fromkeys(_FORMER_PACKAGES, "unused"),
        **about,
        "analyses": [analysis.summary() for analysis in analyses],
        "files": sorted([*files, SUMMARY]),
    }
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"
