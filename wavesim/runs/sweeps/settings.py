"""A sweep: one scenario, and the keys to vary."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from wavesim.bands import Band
from wavesim.errors import InputError, suggestion, under
from wavesim.formats.text import read_text
from wavesim.formats.yaml_document import Document, parse_yaml
from wavesim.methods.table import detector_named, detectors, is_detector
from wavesim.resources import bundled
from wavesim.runs.bundled import bundled_scenarios
from wavesim.runs.distributions import Distribution, Values
from wavesim.runs.scenario import Scenario, require_known_version
from wavesim.runs.scenario_file import MOST_BYTES, scenario_document, scenario_from
from wavesim.settings import (
    Count,
    Index,
    Positive,
    Settings,
    path_text,
    validated,
)
from wavesim.signals.settings import SensorChoice

MOST_RUNS = 100_000


class SweepSettings(Settings):
    """Every combination of the grid is run with each random draw."""

    version: Literal[1] = 1
    """Of this file format."""
    scenario: Annotated[str | dict[str, object], BeforeValidator(path_text)]
    """A file, a bundled scenario's name, or the scenario itself."""
    grid: dict[str, Values] = Field(default_factory=dict)
    """The values of any scenario keys, by dotted key."""
    random: dict[str, Distribution] = Field(default_factory=dict)
    """The distributions of any scenario keys."""
    draws: Count = 1
    """How many random draws."""
    seed: Index = 0
    """Decides the draws. The scenario's own `seed` can be swept like any key."""
    methods: tuple[str, ...] = ()
    """Built-in methods to score on each run."""
    band: Band = "alpha"
    """For those methods, and of the truth that all methods are scored against."""
    tolerance_mm: Positive = 20.0
    """For matching patterns."""
    sensors: SensorChoice = "auto"
    """At which the methods are scored."""
    keep_outputs: bool = False
    """Whether each run also writes its whole output folder."""

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.runs > MOST_RUNS:
            raise InputError(
                f"gives {self.runs:,} runs, over the limit of {MOST_RUNS:,}.", ("grid",)
            )
        if self.draws > 1 and not self.random:
            raise InputError(
                "would repeat the same runs. Add 'random', or sweep 'seed'.", ("draws",)
            )
        for key in self.random.keys() & self.grid.keys():
            raise InputError("is in the grid too.", ("random", key))
        for i, name in enumerate(self.methods):
            if not is_detector(name):
                hint = suggestion(name, detectors())
                own = "Your own goes on the command line, as --method."
                raise InputError(f"unknown method '{name}'. {hint} {own}", ("methods", i))
            with under("methods", i):
                detector_named(name)
        return self

    @property
    def runs(self) -> int:
        """How many there are."""
        return self.draws * math.prod(map(len, self.grid.values()))

    def changes(self, run: int) -> dict[str, object]:
        """A run's value of each swept key."""
        # The draw changes fastest from run to run, and the grid's first key slowest.
        point, draw = divmod(run, self.draws)
        places = {}
        for key, values in reversed(self.grid.items()):
            point, places[key] = divmod(point, len(values))
        chosen = {key: values[places[key]] for key, values in self.grid.items()}
        for i, (key, distribution) in enumerate(self.random.items()):
            rng = np.random.default_rng([self.seed, draw, i])
            chosen[key] = distribution.draw(rng)
        return chosen


@dataclass(frozen=True)
class Sweep:
    """The settings, with the scenario as typed and the folders that paths start at."""

    settings: SweepSettings
    base: Document
    base_folder: Path
    folder: Path
    #: The sweep's own file, or nothing.
    name: str = ""

    def scenario(self, run: int) -> Scenario:
        """Of one run."""
        return scenario_from(self.base, self.base_folder, self.settings.changes(run), self.folder)


def load_sweep(source: str | os.PathLike[str] | Mapping[str, object]) -> Sweep:
    """A file, ``benchmark`` for the bundled one, or a dict. It is refused if no run could start."""
    document, folder = _sweep_document(source)
    try:
        require_known_version(document.data)
        settings = validated(SweepSettings, document.data)
        base, base_folder = _base_scenario(settings.scenario, document, folder)
    except InputError as error:
        raise document.locate(error) from None
    sweep = Sweep(settings, base, base_folder.absolute(), folder, document.name)
    _require_a_valid_run(sweep, document)
    return sweep


def _sweep_document(source: str | os.PathLike[str] | Mapping[str, object]) -> tuple[Document, Path]:
    """A sweep as typed, and the folder that its paths start at."""
    if isinstance(source, Mapping):
        return Document(source), Path.cwd()
    path = Path(source)
    if str(source) == "benchmark" and not path.is_file():
        path = bundled("scenarios") / "studies" / "benchmark.yaml"
    document = parse_yaml(read_text(path, MOST_BYTES), str(path))
    return document, path.absolute().parent


def _base_scenario(
    scenario: str | dict[str, object], sweep: Document, folder: Path
) -> tuple[Document, Path]:
    """The sweep's scenario as typed, and the folder that its paths start at."""
    if isinstance(scenario, str):
        with under("scenario"):
            is_bundled = scenario in bundled_scenarios() and not (folder / scenario).is_file()
            return scenario_document(scenario if is_bundled else folder / scenario)
    places = {key[1:]: place for key, place in sweep.places.items() if key[0] == "scenario"}
    return Document(scenario, sweep.name, places), folder


def _require_a_valid_run(sweep: Sweep, document: Document) -> None:
    """Try up to 50 runs, spread evenly. If all are invalid, raise the error of run 0."""
    spread = np.linspace(sweep.settings.runs - 1, 0, 50).astype(int)
    for run in sorted(set(spread.tolist()), reverse=True):
        try:
            sweep.scenario(run)
            return
        except InputError as error:
            fault = error
    if fault.where.startswith("--set "):  # The fault lies in a swept key.
        key = fault.where.removeprefix("--set ")
        part = "grid" if key in sweep.settings.grid else "random"
        raise document.locate(InputError(fault.cause, (part, key)))
    raise fault
