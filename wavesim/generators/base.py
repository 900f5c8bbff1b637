"""What every generator takes and gives."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy  # Which loads scipy.signal on first use.

from wavesim.errors import InputError, Key, under
from wavesim.generators.echoes import Echo
from wavesim.generators.timing import CLIP_SIGMAS, Draw, Envelope, Jitter, Reset
from wavesim.head.cap import Cap
from wavesim.head.model import Head
from wavesim.settings import Settings, lower_case


@dataclass(frozen=True, eq=False)
class Scene:
    """Where and when a generator acts."""

    head: Head
    #: The whole montage, whether or not an electrode records.
    cap: Cap
    times: np.ndarray
    #: Remarks for the user, to which generators add.
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Activity:
    """A generator's potentials in volts are the real part of ``patterns @ waveforms``."""

    #: ``(point, component)``, in volts per unit of the waveform.
    patterns: np.ndarray
    #: ``(component, t)``: analytic signals.
    waveforms: np.ndarray
    waveform_unit: str
    #: What is true of the sources. Each name ends in its unit; ``positions_mm`` is always there.
    sources: dict[str, np.ndarray]
    #: Whether anything travels at the source.
    travels: bool = False


@dataclass(frozen=True, eq=False)
class Realised:
    """A generator in one trial."""

    draw: Draw
    #: Shared by the trials that have the same positions.
    activity: Activity
    #: Gives this trial's analytic signals, which for all trials at once could be large.
    waveforms: Callable[[], np.ndarray]
    #: For an echo: the stimulus, and the analytic ``(component, lag)`` response to a unit of it.
    stimulus: np.ndarray | None = None
    response: np.ndarray | None = None


class Generator(Settings):
    """The settings of a generator, which also carry it out."""

    kind: str
    envelope: Envelope = Envelope()
    """Onset, offset, bursts or any shape. By default the activity is steady."""
    jitter: Jitter = Jitter()
    """What varies from trial to trial. By default nothing."""
    resets: tuple[Reset, ...] = ()
    """Jumps of the generator's phase."""
    echo: Echo | None = None
    """Makes the activity a response to a flickering stimulus."""

    @abstractmethod
    def frequencies(self) -> dict[Key, float | None]:
        """Every frequency in Hz, by its key; None for a time course that is no sine."""

    @abstractmethod
    def check(self, scene: Scene) -> None:
        """Raise, quickly, whatever InputError `generate` would meet."""

    @abstractmethod
    def generate(self, scene: Scene, points: np.ndarray, shifts: np.ndarray) -> list[Activity]:
        """The activity at any scalp points, with no reference, for each shift of its positions."""

    def covers(self, scene: Scene) -> np.ndarray:
        """Whether each electrode of the cap is taken up by this generator."""
        return np.zeros(len(scene.cap.names), bool)

    def delayed(self, waveforms: np.ndarray, times: np.ndarray, delay: float) -> np.ndarray:
        """The waveforms in a trial whose onset is late. A steady rhythm has no onset."""
        return waveforms

    def check_frequencies(self, sampling_hz: float) -> None:
        """Refuse what would alias."""
        largest_shift = CLIP_SIGMAS * self.jitter.frequency_hz
        nyquist = sampling_hz / 2
        for key, frequency in self.frequencies().items():
            if frequency is None:
                continue
            if frequency + largest_shift >= nyquist:
                jitter = " with its jitter" if largest_shift else ""
                raise InputError(
                    f"{frequency:g} Hz{jitter} is not below the Nyquist frequency, {nyquist:g} Hz. "
                    "Lower it or raise time.sampling_hz.",
                    key,
                )
            if largest_shift > frequency:
                raise InputError("could make a frequency negative.", ("jitter", "frequency_hz"))

    def check_timing(self, times: np.ndarray) -> None:
        """Refuse what does not fit in a trial."""
        with under("envelope"):
            self.envelope.sampled(times)
        starts: dict[Key, float] = {}
        for index, reset in enumerate(self.resets):
            starts["resets", index, "time_s"] = reset.time_s
        starts["envelope", "onset_s"] = self.envelope.onset_s or 0
        for key, time in starts.items():
            if time > times[-1]:
                raise InputError(f"is after the trial's last sample, {times[-1]:g} s.", key)

    def realise(
        self, scene: Scene, points: np.ndarray, draws: Mapping[int, Draw], seed: int
    ) -> list[Realised]:
        """For each trial, given by its index and its draw."""
        times = scene.times
        shifts_mm = list(dict.fromkeys(draw.shift_mm for draw in draws.values()))
        activities = self.generate(scene, points, np.array(shifts_mm) / 1000)
        activity_by_shift = dict(zip(shifts_mm, activities, strict=True))
        with under("envelope"):
            shape = self.envelope.sampled(times)
        stimuli: Sequence[np.ndarray | None] = [None] * len(draws)
        if self.echo:
            with under("echo"):
                stimuli = self.echo.stimuli(seed, list(draws), len(times))
        realised = []
        for draw, stimulus in zip(draws.values(), stimuli, strict=True):
            activity = activity_by_shift[draw.shift_mm]
            source = partial(self._jittered, activity.waveforms, times, draw)
            response = None
            if self.echo and stimulus is not None:
                response = source() * self.echo.fading(times)
                source = partial(_convolved, response, stimulus)
            waveforms = partial(self._with_envelope_and_resets, source, times, draw, shape)
            realised.append(Realised(draw, activity, waveforms, stimulus, response))
        return realised

    def _jittered(self, waveforms: np.ndarray, times: np.ndarray, draw: Draw) -> np.ndarray:
        phase = np.radians(draw.phase_deg) + 2 * np.pi * draw.frequency_shift_hz * times
        factor = draw.gain * np.exp(1j * phase)
        return self.delayed(waveforms, times, draw.delay_s) * factor

    def _with_envelope_and_resets(
        self, source: Callable[[], np.ndarray], times: np.ndarray, draw: Draw, shape: np.ndarray
    ) -> np.ndarray:
        elapsed = times - draw.delay_s + 1e-12
        jumps = sum(np.radians(reset.jump_deg) * (elapsed >= reset.time_s) for reset in self.resets)
        envelope = self.envelope.at(times, draw.delay_s, shape)
        return source() * (envelope * np.exp(1j * jumps))


def _convolved(response: np.ndarray, stimulus: np.ndarray) -> np.ndarray:
    """The brain responds to the change from the mean luminance."""
    change = stimulus - stimulus.mean()
    convolved = scipy.signal.fftconvolve(response, change[None], axes=1)
    return convolved[:, : len(stimulus)]


def with_lower_case_kind(data: object) -> object:
    """Let a kind be typed in any case."""
    if isinstance(data, Mapping) and "kind" in data:
        return {**data, "kind": lower_case(data["kind"])}
    return data
