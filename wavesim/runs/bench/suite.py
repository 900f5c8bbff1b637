"""Which recordings the suite has. Any change to them takes a new `VERSION`."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, islice
from pathlib import Path

import numpy as np

from wavesim.runs.inputs import files_named

VERSION = 1
SAMPLING_HZ = 128
TRIAL_S = 2
TRIALS = 16
BAND_HZ = (8.0, 13.0)
#: The ladder on a user's own background.
BACKGROUND_SNRS_DB = (-20, -15, -10, -5, 0, 5, 10)
_UNITS_IN_A_BLOCK = 3


@dataclass(frozen=True)
class Setting:
    """How a recording is made. Each differs from the first in one thing."""

    name: str
    #: ``eeg``, ``mag`` or ``ecog``.
    sensors: str = "eeg"
    electrodes: int = 64
    reference: str = "average"
    #: ``known``; or unlike the template that methods are told of, in its ``skull`` or ``folds``.
    head: str = "known"
    snr_db: float = 0.0


@dataclass(frozen=True)
class Case:
    """A kind of wave."""

    name: str
    #: ``drawn``, ``radial``, ``field`` or ``two``.
    source: str
    #: ``sine``, ``rhythm``, ``bursts`` or ``pulses``.
    course: str = "rhythm"
    #: Whether each trial goes either way.
    reverses: bool = False

    @property
    def is_cortical(self) -> bool:
        """Whether it travels in the cortex."""
        return self.source != "drawn"


SETTINGS = {
    setting.name: setting
    for setting in (
        Setting("64 electrodes"),
        Setting("−10 dB", snr_db=-10),
        Setting("−5 dB", snr_db=-5),
        Setting("10 dB", snr_db=10),
        Setting("19 electrodes", electrodes=19),
        Setting("32 electrodes", electrodes=32),
        Setting("128 electrodes", electrodes=128),
        Setting("256 electrodes", electrodes=256),
        Setting("MEG", sensors="mag"),
        Setting("ECoG", sensors="ecog"),
        Setting("Cz reference", reference="Cz"),
        Setting("other skull", head="skull"),
        Setting("other folds", head="folds"),
    )
}
CASES = (
    Case("cortical sine", "radial", "sine"),
    Case("drawn plane", "drawn", "sine"),
    Case("cortical rhythm", "radial"),
    Case("neural field", "field"),
    Case("drawn centre", "drawn"),
    Case("bursts", "radial", "bursts"),
    Case("reversals", "drawn", reverses=True),
    Case("pulses", "radial", "pulses"),
    Case("two waves", "two"),
)
#: By size: the settings, and how many waves are drawn in each.
SIZES = {
    "quick": (
        (
            "64 electrodes",
            "−10 dB",
            "10 dB",
            "19 electrodes",
            "ECoG",
            "Cz reference",
            "other skull",
        ),
        5,
    ),
    "full": (tuple(SETTINGS), 9),
}
_BACKGROUND_WAVES = {"quick": 6, "full": 20}


@dataclass(frozen=True)
class Unit:
    """One wave, and the recordings that are made from it."""

    number: int
    case: Case
    #: ``wave``; ``mixed``, with the wave in half of its trials; ``fixed``, of lagged sources that
    #: stay put; and a ``control`` without a lag for each of ``wave`` and ``fixed``.
    roles: tuple[str, ...]


@dataclass(frozen=True)
class Block:
    """What one worker does at a time."""

    setting: Setting
    units: tuple[Unit, ...]


@dataclass(frozen=True)
class Suite:
    """All that decides the recordings."""

    size: str = "quick"
    seed: int = 0
    #: A user's recording, and a montage for its positions.
    background: str | None = None
    montage: str | None = None
    #: The fingerprint of those files and of wavesim's code. Nothing made under another is reused.
    content: str = ""

    def inputs(self) -> list[Path]:
        """List the user's files that the recordings are made from."""
        return files_named(self.background, self.montage)

    @cached_property
    def blocks(self) -> list[Block]:
        """In the order of the settings."""
        numbers = count()
        blocks = []
        for setting, cases in self._cases_by_setting().items():
            units = iter([Unit(next(numbers), case, self._roles(case)) for case in cases])
            while some := tuple(islice(units, _UNITS_IN_A_BLOCK)):
                blocks.append(Block(setting, some))
        return blocks

    @cached_property
    def names(self) -> dict[tuple[int, int], str]:
        """By a unit's number and the index of a role. Their order tells nothing."""
        units = [unit for block in self.blocks for unit in block.units]
        keys = [(unit.number, index) for unit in units for index in range(len(unit.roles))]
        numbers = np.random.default_rng([VERSION, self.seed]).permutation(len(keys))
        return {key: f"r{number + 1:04}" for key, number in zip(keys, numbers, strict=True)}

    def rng(self, unit: Unit, purpose: int) -> np.random.Generator:
        """One for each use of chance."""
        return np.random.default_rng([VERSION, self.seed, len(self.names), unit.number, purpose])

    def _roles(self, case: Case) -> tuple[str, ...]:
        if self.background:
            return "wave", "control"
        usual = "wave", "control", "mixed"
        return (*usual, "fixed", "control") if case.is_cortical else usual

    def _cases_by_setting(self) -> dict[Setting, list[Case]]:
        """The cases come in turn. Patterns can be drawn only on the scalp."""
        if self.background:
            cases = [Case("cortical rhythm", "radial")] * _BACKGROUND_WAVES[self.size]
            own = Setting("")
            levels = (replace(own, name=f"{db} dB", snr_db=db) for db in BACKGROUND_SNRS_DB)
            return dict.fromkeys(levels, cases)
        names, waves = SIZES[self.size]
        turns = (CASES[turn % len(CASES)] for turn in count())
        by_setting = {}
        for setting in map(SETTINGS.__getitem__, names):
            possible = (case for case in turns if case.is_cortical or setting.sensors == "eeg")
            by_setting[setting] = list(islice(possible, waves))
        return by_setting
