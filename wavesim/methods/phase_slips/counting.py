"""Phase slips and jumps of every channel, a block of samples at a time."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from wavesim import progress
from wavesim.memory import require_memory
from wavesim.methods.phase_slips.blocks import cut_blocks, margin_samples
from wavesim.methods.phase_slips.equiripple import Equiripple
from wavesim.methods.phase_slips.jumps import Jumps, find_jumps
from wavesim.methods.phase_slips.rates import slip_rate
from wavesim.methods.phase_slips.settings import PhaseSlipSettings
from wavesim.signals.stretches import Signals
from wavesim.threads import in_threads, thread_count

BLOCK_SAMPLES = 2**18
#: Short channels are filtered together, up to so many samples.
_SAMPLES_AT_ONCE = 2**16
#: The first three fields are indices.
JUMP = np.dtype(
    [("band", int), ("stretch", int), ("channel", int), ("time_s", float), ("degrees", float)]
)


@dataclass(frozen=True, eq=False)
class SlipCounts:
    """Sums, from which every table derives."""

    #: What was counted in.
    signals: Signals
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


@dataclass(frozen=True, eq=False)
class _InBand:
    """Of a few channels, in the wanted samples of a block."""

    #: ``(channel, t)``.
    rates: np.ndarray
    jumps: Jumps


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
            margin = margin_samples(self.filters.values())
            for block in cut_blocks(self.signals, BLOCK_SAMPLES, margin):
                times = block.times(self.signals)
                group = groups.index(stretches[block.stretch].group)
                bin_of = np.rint((times - start) * rate).astype(int) // step
                inside = np.array([(times >= a) & (times < b) for a, b in spans], float)
                bin_samples[group, 0] += np.bincount(bin_of, minlength=bins)
                samples[block.stretch] += inside.sum(axis=1)
                volts = self.spatial @ block.volts(self.signals)
                at_once = max(1, _SAMPLES_AT_ONCE // len(block.read))
                firsts = range(0, channels, at_once)
                batches = (volts[first : first + at_once] for first in firsts)
                work = partial(self._in_each_band, block.inner)
                by_batch = in_threads(work, batches, thread_count(threads))
                for first, by_band in zip(firsts, by_batch, strict=True):
                    for band, found in enumerate(by_band):
                        for channel, its_rates in enumerate(found.rates, first):
                            rates[band, group, channel] += np.bincount(bin_of, its_rates, bins)
                            sums[band, block.stretch, channel] += inside @ its_rates
                        rows = self._jump_rows(found.jumps, first, times[0])
                        rows["band"] = band
                        rows["stretch"] = block.stretch
                        jumps.append(rows)
                    advance(by_band[0].rates.size)
        return SlipCounts(
            signals=self.signals,
            bands=list(self.filters),
            groups=groups,
            times=start + (np.arange(bins) * step + (step - 1) / 2) / rate,
            means=rates.sum(axis=(1, 2, 3)) / total,
            rates=rates / np.where(bin_samples, bin_samples, np.nan),
            sums=sums,
            samples=samples,
            jumps=np.concatenate(jumps),
        )

    def _in_each_band(self, wanted: range, volts: np.ndarray) -> list[_InBand]:
        """From ``(channel, t)`` with the margins."""
        found = []
        for band_pass in self.filters.values():
            spectrum = band_pass.in_band(volts)
            rates = slip_rate(band_pass, spectrum, volts.shape[1])[:, wanted.start : wanted.stop]
            jumps = find_jumps(band_pass, spectrum, self.settings.least_jump_deg)
            inside = (jumps.samples >= wanted.start) & (jumps.samples < wanted.stop)
            samples = jumps.samples[inside] - wanted.start
            kept = Jumps(jumps.channels[inside], samples, jumps.degrees[inside])
            found.append(_InBand(rates, kept))
        return found

    def _jump_rows(self, jumps: Jumps, first_channel: int, start_s: float) -> np.ndarray:
        rows = np.zeros(len(jumps.samples), JUMP)
        rows["channel"] = first_channel + jumps.channels
        rows["time_s"] = start_s + jumps.samples / self.signals.sampling_hz
        rows["degrees"] = jumps.degrees
        return rows
