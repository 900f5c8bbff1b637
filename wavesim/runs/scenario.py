"""A scenario: the recipe for one simulation and its analyses."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)

from wavesim.errors import InputError, under
from wavesim.formats.yaml_document import Document, dump_yaml
from wavesim.generators import AnyGenerator
from wavesim.generators.noise import Noise
from wavesim.generators.recorded_noise import recording_keys
from wavesim.generators.waveforms import Samples
from wavesim.head.electrodes import ElectrodeSettings
from wavesim.head.intracranial_settings import IntracranialSettings
from wavesim.head.meg_settings import MegSettings
from wavesim.head.settings import HeadSettings, head_keys
from wavesim.memory import require_memory
from wavesim.methods.entries import AnalysisEntry
from wavesim.methods.flow.settings import AnalysisSettings
from wavesim.runs.overrides import apply_overrides, key_of, value_at
from wavesim.runs.population import Population
from wavesim.settings import Count, Index, Positive, Settings, validated
from wavesim.version import FORMAT_VERSION, __version__

MOST_SAMPLES = 50_000_000
MOST_TRIALS = 100_000
#: Trials × channels × samples; each takes 8 bytes.
MOST_VALUES = 1_000_000_000


class Time(Settings):
    """The samples of each trial. The first is at t = 0."""

    duration_s: Positive = 2.0
    """Of a trial."""
    sampling_hz: Positive = 1000.0
    """Samples per second."""

    @model_validator(mode="after")
    def _sensible_length(self) -> Self:
        samples = self.duration_s * self.sampling_hz
        if not 1.5 <= samples <= MOST_SAMPLES:
            cause = f"gives {samples:.3g} samples; a trial needs 2 to {MOST_SAMPLES:,}."
            raise InputError(cause, ("duration_s",))
        return self

    @property
    def samples(self) -> int:
        """In a trial."""
        return round(self.duration_s * self.sampling_hz)

    def times(self) -> np.ndarray:
        """In seconds."""
        return np.arange(self.samples) / self.sampling_hz


class Scenario(Settings):
    """A head, electrodes, generators that add up, and the analyses to run on their signal."""

    version: Literal[1] = 1
    """Of this file format."""
    name: Annotated[str, Field(min_length=1)] = "scenario"
    """The report's title and the default output folder. By default the file's name."""
    description: str = ""
    """Shown in the report and by `wavesim list`."""
    seed: Index = 0
    """Decides everything that is random."""
    head: Annotated[
        HeadSettings,
        BeforeValidator(head_keys, json_schema_input_type=Literal["template"] | HeadSettings),
    ] = HeadSettings()
    """`template`, or a group of keys."""
    electrodes: ElectrodeSettings | None = ElectrodeSettings()
    """The recording electrodes. `null` is none, for MEG or contacts alone."""
    time: Time = Time()
    """The samples of each trial."""
    trials: Annotated[Count, Field(le=MOST_TRIALS)] = 1
    """Of each condition."""
    generators: tuple[AnyGenerator, ...]
    """Their potentials add up. `[]` leaves only the noise."""
    noise: Noise = Noise()
    """Added to the generators' signal."""
    conditions: Annotated[dict[str, dict[str, Any]], Field(max_length=1000)] = Field(
        default_factory=dict
    )
    """By name: changes to `generators` and `noise`, by dotted key. Trials take them in turn."""
    analysis: Annotated[tuple[AnalysisEntry, ...], Field(max_length=100)] = (AnalysisSettings(),)
    """One entry for each method, band and feature. `[]` only simulates."""
    blind: bool = False
    """Whether `score` hands a method the trials shuffled, and all with the same RMS."""
    meg: MegSettings | None = None
    """MEG sensors; `{}` is Neuromag's helmet."""
    intracranial: IntracranialSettings | None = None
    """ECoG grids and sEEG shafts."""
    study: Population | None = None
    """Participants for `wavesim study`. Other commands simulate the scenario as it stands."""

    _document: Document = PrivateAttr(default_factory=lambda: Document(None))
    _variants: dict[str, "Scenario"] = PrivateAttr(default_factory=dict)

    @model_validator(mode="wrap")
    @classmethod
    def _as_a_whole(
        cls, data: object, validate: ModelWrapValidatorHandler[Self], info: ValidationInfo
    ) -> Self:
        if not isinstance(data, Mapping):
            return validate(data)
        require_known_version(data)
        data = _with_the_default_montage(_with_whole_groups(data))
        scenario = validate(data)
        cls._complete(scenario, data, info.context or {})
        return scenario

    def _complete(self, data: Mapping[str, object], context: Mapping[str, object]) -> None:
        """Make the conditions, and check what no single key can."""
        if isinstance(document := context.get("document"), Document):
            self._document = document
        for name, changes in self.conditions.items():
            self._variants[name] = _variant(data, name, changes, context)
            # As they were understood, so that relative paths still hold in a saved scenario.
            understood = self._variants[name].to_dict()
            changes.update({key: value_at(understood, key) for key in changes})
        silent = not any(v.generators or v.noise != Noise() for v in self.variants.values())
        if silent and not context.get("condition"):
            raise InputError("must not be empty, unless there is noise.", ("generators",))
        for index, generator in enumerate(self.generators):
            with under("generators", index):
                generator.check_frequencies(self.time.sampling_hz)
        if not (self.electrodes or self.meg or self.intracranial or self.noise.recording):
            raise InputError("may be null only beside 'meg' or 'intracranial'.", ("electrodes",))
        files = {
            v.noise.recording and v.noise.recording.file for v in (self, *self.variants.values())
        }
        if len(files) > 1:
            cause = "the recording gives the channels, so all conditions must have the same one."
            raise InputError(cause, ("conditions",))
        if self.electrodes and (channels := self.electrodes.known_count()):
            self.require_room(channels, memory=False)

    def at_rate(self, sampling_hz: float) -> "Scenario":
        """Checked anew. Samples that were given at a typed rate keep that."""
        data = self.to_dict()
        data["time"]["sampling_hz"] = sampling_hz
        if "sampling_hz" in self.time.model_fields_set:
            _keep_samples_at(self.time.sampling_hz, data)
        return validated(Scenario, data, {"document": self._document})

    def locate(self, error: InputError) -> InputError:
        """The error with the file and line of its key."""
        return self._document.locate(error)

    @property
    def variants(self) -> dict[str, "Scenario"]:
        """The scenario of each condition. Without conditions there is one, ``trial``."""
        return self._variants or {"trial": self}

    @property
    def stimuli(self) -> list[str]:
        """The names of the echoes' stimuli."""
        generators = (g for variant in self.variants.values() for g in variant.generators)
        return list(dict.fromkeys(g.echo.stimulus for g in generators if g.echo))

    def require_room(self, channels: int, memory: bool = True) -> None:
        """Refuse signals beyond the limit, or beyond the memory of this machine."""
        size = self.trials * len(self.variants) * channels * self.time.samples
        with under("trials" if self.trials > 1 else "time"):
            if size > MOST_VALUES:
                raise InputError(
                    f"the signals would take {8 * size / 1e9:.3g} GB, over the limit of "
                    f"{8 * MOST_VALUES / 1e9:g} GB. Use fewer or shorter trials."
                )
            if memory:  # The signals, their truth, and one trial's noise as it is made.
                require_memory(8 * (2 * size + 4 * channels * self.time.samples), "the signals")

    def to_dict(self) -> dict[str, Any]:
        """Plain data with every default filled in, which `load_scenario` takes back."""
        return self.model_dump(mode="json", by_alias=True)

    def to_yaml(self) -> str:
        """`to_dict` as YAML."""
        return dump_yaml(self.to_dict())


def _keep_samples_at(sampling_hz: float, group: object) -> None:
    """In a scenario's plain data, at any depth."""
    if isinstance(group, dict) and set(group) == set(Samples.model_fields):
        group["sampling_hz"] = group["sampling_hz"] or sampling_hz
    elif isinstance(group, dict) and group.get("sequences"):
        cause = "must be the recording's rate, which an echo's sequences are played at."
        raise InputError(cause, ("time", "sampling_hz"))
    elif isinstance(group, dict | list):
        for member in group.values() if isinstance(group, dict) else group:
            _keep_samples_at(sampling_hz, member)


def _with_whole_groups(data: Mapping[str, object]) -> Mapping[str, object]:
    """So that a condition can change one key of a recording, and its MEG is the default."""
    noise = data.get("noise")
    if not isinstance(noise, Mapping) or not noise.get("recording"):
        return data
    whole = {**data, "noise": {**noise, "recording": recording_keys(noise["recording"])}}
    if isinstance(meg := data.get("meg"), Mapping):
        whole["meg"] = {"system": "recording", **meg}
    return whole


def _with_the_default_montage(data: Mapping[str, object]) -> Mapping[str, object]:
    """A forward solution, or else a recorded background, brings its own electrodes."""
    electrodes = data.get("electrodes", {})
    for key, montage in (("head", "forward"), ("noise", "recording")):
        group = data.get(key)
        if isinstance(group, Mapping) and group.get(montage) and isinstance(electrodes, Mapping):
            return {**data, "electrodes": {"montage": montage, **electrodes}}
    return data


def file_of(scenario: Scenario) -> Path | None:
    """Give the file that a scenario was read from, if any."""
    name = scenario._document.name  # noqa: SLF001 (a method would become part of the API)
    return Path(name) if name else None


def require_known_version(data: object) -> None:
    """Before all else, since a newer format may have keys that this one lacks."""
    version = data.get("version") if isinstance(data, Mapping) else None
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        cause = f"wavesim {__version__} reads up to version {FORMAT_VERSION}. Upgrade wavesim."
        raise InputError(cause, ("version",))


def _variant(
    data: Mapping[str, object],
    name: str,
    changes: Mapping[str, object],
    context: Mapping[str, object],
) -> Scenario:
    if not name or not name.isprintable() or ";" in name or max(name) > "\xff":
        raise InputError(
            "FIF files hold only names in Latin letters, without ';'.", ("conditions", name)
        )
    document = Document({**data, "conditions": {}})
    for key, value in changes.items():
        with under("conditions", name, key):
            if key_of(key)[0] not in ("generators", "noise"):
                raise InputError("a condition can change only 'generators' and 'noise'.")
            apply_overrides(document, {key: value})
    with in_condition(name, changes):
        return validated(Scenario, document.data, {**context, "condition": name})


@contextmanager
def in_condition(name: str, changes: Mapping[str, object]) -> Iterator[None]:
    """Attribute input errors in the block to the change that they come from."""
    try:
        yield
    except InputError as error:
        at = [str(part) for part in error.key]
        for key in changes:
            parts = key_of(key)
            if at[: len(parts)] == parts:
                where = ("conditions", name, key, *error.key[len(parts) :])
                raise InputError(error.cause, where, error.where) from None
        remark = f" (In the condition '{name}'.)" if changes else ""
        raise InputError(error.cause + remark, error.key, error.where) from None


@contextmanager
def located(scenario: Scenario) -> Iterator[None]:
    """Give input errors in the block the file and line of their key."""
    try:
        yield
    except InputError as error:
        raise scenario.locate(error) from None
