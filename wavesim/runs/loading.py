"""Opening an output folder."""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import mne
import pandas as pd

from wavesim.errors import InputError, reading, suggestion
from wavesim.formats.hdf5 import require_known_format
from wavesim.formats.tables import read_csv
from wavesim.runs.scenario import Scenario
from wavesim.runs.scenario_file import load_scenario
from wavesim.validation.truth import Truth
from wavesim.validation.truth_file import read_truth


class Output:
    """What `load` returns. Each part is read when first asked for."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        path = folder / "summary.json"
        if not path.is_file():
            raise InputError("is not an output folder: it has no summary.json.", where=str(folder))
        with reading(path, "a summary"):
            #: ``summary.json``.
            self.summary: dict[str, Any] = json.loads(path.read_text("utf-8"))
            require_known_format(self.summary.get("format_version"))

    def __repr__(self) -> str:
        return f"<Output | {self.folder}: {', '.join(self.summary['files'])}>"

    @cached_property
    def scenario(self) -> Scenario:
        """Of a simulation."""
        return load_scenario(self._simulated("scenario.yaml"))

    @cached_property
    def epochs(self) -> mne.BaseEpochs:
        """A simulation's signals."""
        path = self._simulated("signals-epo.fif")
        with reading(path, "epochs"):
            return mne.read_epochs(path, verbose=False)

    @cached_property
    def truth(self) -> Truth:
        """A simulation's ground truth."""
        return read_truth(self._simulated("truth.h5"))

    def table(self, name: str) -> pd.DataFrame:
        """One of the CSV or Parquet files, such as ``patterns``."""
        paths = [*self.folder.glob("*.parquet"), *self.folder.glob("*.csv")]
        # Of two files with one stem, the other is the user's own.
        paths.sort(key=lambda path: path.name in self.summary.get("files", ()))
        tables = {path.stem: path for path in paths}
        if name not in tables:
            has_none = self.summary.get("analyses") and set(tables) <= {"electrodes", "scores"}
            hint = "It was written with --tables none." if has_none else suggestion(name, tables)
            raise InputError(f"has no table '{name}'. {hint}", where=str(self.folder))
        if tables[name].suffix == ".csv":
            return read_csv(tables[name])
        from wavesim.formats.parquet import read_parquet

        return read_parquet(tables[name])

    def _simulated(self, name: str) -> Path:
        if not (self.folder / name).is_file():
            raise InputError(
                f"has no {name}, which only a simulation writes.", where=str(self.folder)
            )
        return self.folder / name


def load(folder: str | os.PathLike[str]) -> Output:
    """Open what any wavesim command wrote: its summary and tables, signals and truth."""
    return Output(Path(folder))
