"""Phase slips and jumps of every channel, a block of samples at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from wavesim import progress
from wavesim.memory import require_memory
from wavesim.methods.phase_slips.equiripple import Equiripple, Spectrum
from wavesim.methods.phase_slips.jumps import CARRIER_S, find_jumps
from wavesim.methods.phase_slips.rates import slip_rate
from wavesim.methods.phase_slips.settings import PhaseSlipSettings
from wavesim.signals.stretches import Signals, overlap
from wavesim.threads import in_threads, thread_count

BLOCK_SAMPLES = 2**18
_SURROGATE_S = 5.0
#: The first three fields are indices.
JUMP = np.dtype(
    [("band", int), ("stretch", int), ("channel", int), ("time_s", float), ("degrees", float)]
)


@dataclass(frozen=True, eq=False)
class Chance:
    """``(band, surrogate)`` each."""

    rates: np.ndarray
    jumps_per_sample: np.ndarray


@dataclass(frozen=True, eq=False)
class SlipCounts:
    """Sums, from which every table derives."""

    bands: list[str]
    groups: list[str]
    times: np.ndarray
    #: ``(band, group, channel, bin)``: the mean rate. NaN where no trial reaches.
    rates: np.ndarray
    #: ``(band,)``: the mean rate of all channels and samples.
    means: np.ndarray
    #: ``(band, stretch, channel, interval)``, and ``(stretch, interval)`` samples.
    sums: np.ndarray
    samples: np.ndarray
    #: Rows of `JUMP`.
    jumps: np.ndarray
    chance: Chance


@dataclass(frozen=True, eq=False)
class _Block:
    stretch: int
    times: np.ndarray
    #: ``(channel, t)`` with the filters' margins, and the samples within them.
    volts: np.ndarray
    wanted: range


@dataclass(frozen=True, eq=False)
class _InBand:
    """Of one channel."""

    rates: np.ndarray
    jump_samples: np.ndarray
    jump_degrees: np.ndarray


@dataclass(frozen=True, eq=False)
class SlipCounter:
    """Signals with their filters."""

    signals: Signals
    settings: PhaseSlipSettings
    #: By the band's name.
    filters: dict[str, Equiripple]
    #: The reference and SPHARA in one matrix.
    spatial: np.ndarray

    def count(self, threads: int | None) -> SlipCounts:
        """One pass over the signals."""
        stretches = self.signals.stretches
        rate = self.signals.sampling_hz
        channels = len(self.spatial)
        spans = self.settings.intervals.values()
        start = min(stretch.time(0, rate) for stretch in stretches)
        stop = max(stretch.time(len(stretch.wanted), rate) for stretch in stretches)
        length = round((stop - start) * rate)
        step = self.settings.bin_samples(length, rate)
        bins = -(-length // step)
        groups = list(dict.fromkeys(stretch.group for stretch in stretches))
        shape = (len(self.filters), len(groups), channels, bins)
        require_memory(16 * np.prod(shape, dtype=float), "rates at so small a bin_s")

        rates = np.zeros(shape)
        bin_samples = np.zeros((len(groups), 1, bins))
        sums = np.zeros((len(self.filters), len(stretches), channels, len(spans)))
        samples = np.zeros((len(stretches), len(spans)))
        jumps = [np.empty(0, JUMP)]
        total = sum(len(stretch.wanted) for stretch in stretches) * channels
        with progress.step("Finding phase slips", total) as advance, threadpool_limits(1, "blas"):
            for block in self._blocks():
                group = groups.index(stretches[block.stretch].group)
                bin_of = np.rint((block.times - start) * rate).astype(int) // step
                inside = np.array([(block.times >= a) & (block.times < b) for a, b in spans], float)
                bin_samples[group, 0] += np.bincount(bin_of, minlength=bins)
                samples[block.stretch] += inside.sum(axis=1)
                work = partial(self._in_each_band, block.wanted)
                by_channel = in_threads(work, block.volts, thread_count(threads))
                for channel, by_band in enumerate(by_channel):
                    for band, found in enumerate(by_band):
                        rates[band, group, channel] += np.bincount(bin_of, found.rates, bins)
                        sums[band, block.stretch, channel] += inside @ found.rates
                        jumps.append(self._jump_rows(found, band, channel, block))
                    advance(len(block.wanted))
            chance = self._chance()
        return SlipCounts(
            bands=list(self.filters),
            groups=groups,
            times=start + (np.arange(bins) * step + (step - 1) / 2) / rate,
            means=rates.sum(axis=(1, 2, 3)) / total,
            rates=rates / np.where(bin_samples, bin_samples, np.nan),
            sums=sums,
            samples=samples,
            jumps=np.concatenate(jumps),
            chance=chance,
        )

    @property
    def _edge(self) -> int:
        return max(each.edge for each in self.filters.values())

    def _blocks(self) -> Iterator[_Block]:
        rate = self.signals.sampling_hz
        margin = self._edge + int(CARRIER_S / 2 * rate)
        for index, stretch in enumerate(self.signals.stretches):
            for offset in range(0, len(stretch.wanted), BLOCK_SAMPLES):
                wanted = stretch.wanted[offset : offset + BLOCK_SAMPLES]
                read = overlap(range(wanted.start - margin, wanted.stop + margin), stretch.usable)
                yield _Block(
                    stretch=index,
                    times=stretch.time(offset + np.arange(len(wanted)), rate),
                    volts=self.spatial @ self.signals.samples(stretch, read),
                    wanted=range(wanted.start - read.start, wanted.stop - read.start),
                )

    def _in_each_band(self, wanted: range, volts: np.ndarray) -> list[_InBand]:
        """The rates and the jumps in the wanted samples of one channel."""
        found = []
        for band_pass in self.filters.values():
            spectrum = band_pass.spectrum(volts)
            if not band_pass.passes(spectrum):
                spectrum = Spectrum(0 * spectrum.values, spectrum.size)
            rates = slip_rate(band_pass, spectrum, len(volts))[wanted.start : wanted.stop]
            samples, degrees = find_jumps(band_pass, spectrum, self.settings.least_jump_deg).T
            inside = (samples >= wanted.start) & (samples < wanted.stop)
            found.append(_InBand(rates, samples[inside] - wanted.start, degrees[inside]))
        return found

    def _jump_rows(self, found: _InBand, band: int, channel: int, block: _Block) -> np.ndarray:
        rows = np.zeros(len(found.jump_samples), JUMP)
        rows["band"] = band
        rows["stretch"] = block.stretch
        rows["channel"] = channel
        rows["time_s"] = block.times[0] + found.jump_samples / self.signals.sampling_hz
        rows["degrees"] = found.jump_degrees
        return rows

    def _chance(self) -> Chance:
        """The rate of channels whose samples are shuffled, as in the paper's Section 2.6."""
        stretch = self.signals.stretches[0]
        read = stretch.usable[: 2 * self._edge + int(_SURROGATE_S * self.signals.sampling_hz)]
        wanted = range(self._edge, len(read) - self._edge)
        volts = self.spatial @ self.signals.samples(stretch, read)
        rng = np.random.default_rng(0)
        rates, jumps = np.empty((2, len(self.filters), self.settings.surrogates))
        in_turn = np.resize(np.argsort(self.signals.names), self.settings.surrogates)
        for i, channel in enumerate(in_turn):
            by_band = self._in_each_band(wanted, rng.permutation(volts[channel]))
            rates[:, i] = [found.rates.mean() for found in by_band]
            jumps[:, i] = [len(found.jump_samples) / len(wanted) for found in by_band]
        return Chance(rates, jumps)
