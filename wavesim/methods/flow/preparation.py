"""From signals to the values whose flow is wanted, a block of samples at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wavesim.errors import InputError
from wavesim.methods.flow.features import SILENT, pair_states
from wavesim.methods.flow.settings import AnalysisSettings
from wavesim.signals.filters import AnalyticFilter, band_filter, require_length, wideband_filter
from wavesim.signals.stretches import Signals, Stretch, overlap

_BLOCK_FRAMES = 2048
_BLOCK_VALUES = 4_000_000


@dataclass(frozen=True, eq=False)
class Block:
    """Samples of a stretch, read with the filter's margins."""

    stretch: int
    samples: range
    data: np.ndarray


@dataclass(frozen=True, eq=False)
class Filtered:
    """A block's samples, as ``(t, channel)``."""

    #: What the feature is taken of: the analytic signal, or an unfiltered potential.
    values: np.ndarray
    analytic: np.ndarray
    #: Of each pair of samples; see `pair_states`.
    states: np.ndarray
    #: Whether there is any signal in the band, and the volts below which all is rounding error.
    audible: bool
    floor: float


@dataclass(frozen=True, eq=False)
class Prepared:
    """Signals that have passed their checks, with their filter."""

    signals: Signals
    analytic: AnalyticFilter
    settings: AnalysisSettings

    @property
    def frames(self) -> int:
        """Pairs of samples, in all stretches."""
        return sum(len(stretch.wanted) - 1 for stretch in self.signals.stretches)

    def blocks(self) -> Iterator[Block]:
        """Neighbouring blocks share a sample, so that every pair is in exactly one."""
        size = min(_BLOCK_FRAMES, _BLOCK_VALUES // len(self.signals.names))
        size *= 1 + self.analytic.edge // size
        for index, stretch in enumerate(self.signals.stretches):
            for offset in range(0, len(stretch.wanted) - 1, size):
                yield self.block(index, stretch.wanted[offset : offset + size + 1])

    def block(self, index: int, samples: range) -> Block:
        """Any samples of a stretch."""
        stretch, edge, read = self.signals.stretches[index], self.analytic.edge, self.signals.read
        wide = range(samples.start - edge, samples.stop + edge)
        there = overlap(wide, stretch.usable)
        data = read(stretch.epoch, there.start, there.stop)
        if part := _baseline_samples(stretch, self.settings, self.signals.sampling_hz):
            data = data - read(stretch.epoch, part.start, part.stop).mean(axis=1, keepdims=True)
        if there != wide:  # Only for an unfiltered potential, which ignores the margins.
            data = np.pad(
                data, ((0, 0), (there.start - wide.start, wide.stop - there.stop)), "edge"
            )
        return Block(index, samples, data)

    def filtered(self, block: Block) -> Filtered:
        """Safe in threads, which reading is not."""
        settings, edge, data = self.settings, self.analytic.edge, block.data
        floor = 1e-7 * max(data.max(), -data.min())
        if self.signals.average:
            data = data - data.mean(axis=0)
        passed = self.analytic(data)
        audible = self.analytic.passes(passed) and bool(np.abs(passed.real).max() > floor)
        values = analytic = np.ascontiguousarray(passed.T)
        if not _is_filtered(settings):
            values = np.ascontiguousarray(data[:, edge:-edge].T)
        states = pair_states(values, settings.feature, floor, self.analytic.ripple)
        if _is_filtered(settings) and not audible:
            states[:] = SILENT
        return Filtered(values, analytic, states, audible, floor)


def prepare(signals: Signals, settings: AnalysisSettings, notes: list[str]) -> Prepared:
    """Choose the filter, and the stretches that it leaves."""
    analytic = _filter_for(signals, settings)
    stretches = without_edges(signals, analytic.edge if _is_filtered(settings) else 0, notes)
    for stretch in stretches:
        _baseline_samples(stretch, settings, signals.sampling_hz)
    return Prepared(replace(signals, stretches=stretches), analytic, settings)


def _baseline_samples(stretch: Stretch, settings: AnalysisSettings, rate: float) -> range | None:
    if settings.baseline_s is None:
        return None
    if not (part := overlap(stretch.samples_between(settings.baseline_s, rate), stretch.usable)):
        raise InputError(f"holds no good sample of trial {stretch.trial}.", ("baseline_s",))
    return part


def _is_filtered(settings: AnalysisSettings) -> bool:
    return settings.band is not None or settings.feature != "potential"


def _filter_for(signals: Signals, settings: AnalysisSettings) -> AnalyticFilter:
    longest, rate = max(signals.stretches, key=lambda s: len(s.usable)), signals.sampling_hz
    if settings.band_hz is not None:
        return band_filter(
            settings.band_hz,
            rate,
            len(longest.usable),
            settings.morlet_cycles if settings.transform == "morlet" else None,
        )
    part = longest.usable[: round(10 * rate) + 2]
    sample = signals.read(longest.epoch, part.start, part.stop)
    analytic = wideband_filter(sample - signals.average * sample.mean(axis=0), rate)
    if _is_filtered(settings):
        slowest = analytic.band[0]
        what = f"an unfiltered {settings.feature} with rhythms down to {slowest:.2g} Hz"
        require_length(len(longest.usable), analytic.edge, slowest, rate, what)
    return analytic


def without_edges(signals: Signals, edge: int, notes: list[str]) -> list[Stretch]:
    """The stretches, with nothing wanted that is within so many samples of an end or a gap."""
    trimmed = [replace(s, wanted=overlap(s.wanted, inner(s, edge))) for s in signals.stretches]
    kept = [stretch for stretch in trimmed if len(stretch.wanted) > 1]
    edges = f"{edge / signals.sampling_hz:.3g} s from each end or gap"
    if not kept:
        raise InputError(f"lies wholly in the filter's edges, {edges}.", ("window_s",))
    if trimmed != signals.stretches:
        lost = len(trimmed) - len(kept)
        whole = f" That leaves nothing of {lost} of {len(trimmed)} stretches." if lost else ""
        notes.append(f"The filter's edges are left out: {edges}.{whole}")
    return kept


def inner(stretch: Stretch, edge: int) -> range:
    """The samples that a filter gives."""
    return range(stretch.usable.start + edge, stretch.usable.stop - edge)
