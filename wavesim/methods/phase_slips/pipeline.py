"""Phase slips and jumps of every channel, a block of samples at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from wavesim import progress
from wavesim.bands import band_label
from wavesim.memory import require_memory
from wavesim.methods.flow.preparation import without_edges
from wavesim.methods.phase_slips.equiripple import Equiripple
from wavesim.methods.phase_slips.jumps import CARRIER_S, find_jumps
from wavesim.methods.phase_slips.rates import slip_rate
from wavesim.methods.phase_slips.settings import PhaseSlipSettings
from wavesim.methods.phase_slips.sphara import electrode_mesh, sphara_filter
from wavesim.signals.filters import require_length
from wavesim.signals.scalp_map import ScalpMap
from wavesim.signals.stretches import Signals, Stretch, overlap
from wavesim.threads import in_threads, thread_count

#: Theta, alpha, beta and low gamma, as Ramon et al. define them.
PAPER_BANDS = ((4.0, 7.0), (7.0, 12.0), (12.0, 30.0), (30.0, 49.0))
_BLOCK_SAMPLES = 2**18
_SURROGATE_S = 5.0


@dataclass(frozen=True, eq=False)
class SlipFindings:
    """Sums, from which every table derives. Bands come first in each array."""

    plan: "SlipPlan"
    groups: list[str]
    times: np.ndarray
    #: ``(band, group, channel, bin)``: the mean rate. NaN where no trial reaches.
    rates: np.ndarray
    #: ``(band,)``: the mean rate of all channels and samples.
    means: np.ndarray
    #: ``(band, stretch, channel, interval)``, and ``(stretch, interval)`` samples.
    sums: np.ndarray
    samples: np.ndarray
    #: Rows of band, stretch, channel, time and degrees.
    jumps: np.ndarray
    #: ``(band, surrogate, 2)``: the rate, and the jumps in a sample.
    chance: np.ndarray


@dataclass(frozen=True, eq=False)
class SlipPlan:
    """An analysis that has passed its checks."""

    signals: Signals
    settings: PhaseSlipSettings
    scalp: ScalpMap
    designs: dict[str, Equiripple]
    #: The reference and SPHARA in one matrix.
    spatial: np.ndarray
    notes: tuple[str, ...]

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The named ones, or else the whole signal."""
        return self.settings.intervals_s or {"all": (-np.inf, np.inf)}

    def run(self, threads: int | None = None) -> SlipFindings:
        """Do the long work."""
        stretches = self.signals.stretches
        rate = self.signals.sampling_hz
        channels = len(self.spatial)
        start = min(stretch.time(0, rate) for stretch in stretches)
        length = round(max(s.time(len(s.wanted), rate) - start for s in stretches) * rate)
        step = self.settings.bin_samples(length, rate)
        groups = list(dict.fromkeys(s.group for s in stretches))
        shape = (len(self.designs), len(groups), channels, -(-length // step))
        require_memory(16 * np.prod(shape, dtype=float), "rates at so small a bin_s")
        rates, behind = np.zeros(shape), np.zeros((len(groups), 1, shape[-1]))
        sums = np.zeros((len(self.designs), len(stretches), channels, len(self.intervals)))
        samples, jumps = np.zeros((len(stretches), len(self.intervals))), [np.empty((0, 5))]
        total = sum(len(stretch.wanted) for stretch in stretches) * channels
        with progress.step("Finding phase slips", total) as advance, threadpool_limits(1, "blas"):
            for index, stretch, wanted, wide in self._blocks():
                times = stretch.time(
                    np.arange(len(wanted)) + wanted.start - stretch.wanted.start, rate
                )
                bins = np.rint((times - start) * rate).astype(int) // step
                group = groups.index(stretch.group)
                inside = np.array(
                    [(times >= a) & (times < b) for a, b in self.intervals.values()], float
                )
                behind[group, 0] += np.bincount(bins, None, shape[-1])
                samples[index] += inside.sum(axis=1)
                data = self.spatial @ self.signals.read(stretch.epoch, wide.start, wide.stop)
                work = partial(
                    self._channel, range(wanted.start - wide.start, wanted.stop - wide.start)
                )
                for channel, found in enumerate(in_threads(work, data, thread_count(threads))):
                    for band, (slips, steps) in enumerate(found):
                        rates[band, group, channel] += np.bincount(bins, slips, shape[-1])
                        sums[band, index, channel] += inside @ slips
                        labels = np.tile([band, index, channel], (len(steps), 1))
                        jumps.append(
                            np.column_stack([labels, times[0] + steps[:, 0] / rate, steps[:, 1]])
                        )
                    advance(len(wanted))
            chance = self._chance()
        means = rates.sum(axis=(1, 2, 3)) / total
        rates /= np.where(behind, behind, np.nan)
        times = start + (np.arange(shape[-1]) * step + (step - 1) / 2) / rate
        return SlipFindings(
            self, groups, times, rates, means, sums, samples, np.vstack(jumps), chance
        )

    def _blocks(self) -> Iterator[tuple[int, Stretch, range, range]]:
        margin = max(d.edge for d in self.designs.values()) + int(
            CARRIER_S / 2 * self.signals.sampling_hz
        )
        for index, stretch in enumerate(self.signals.stretches):
            for offset in range(0, len(stretch.wanted), _BLOCK_SAMPLES):
                wanted = stretch.wanted[offset : offset + _BLOCK_SAMPLES]
                wide = range(wanted.start - margin, wanted.stop + margin)
                yield index, stretch, wanted, overlap(wide, stretch.usable)

    def _channel(self, wanted: range, data: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each band, the rates and the jumps in the wanted samples."""
        found, part = [], slice(wanted.start, wanted.stop)
        for design in self.designs.values():
            spectrum, size = design.spectrum(data)
            if not design.passes(spectrum, size):
                spectrum = 0 * spectrum
            jumps = find_jumps(design, spectrum, size, self.settings.least_jump_deg) - [
                wanted.start,
                0,
            ]
            jumps = jumps[(jumps[:, 0] >= 0) & (jumps[:, 0] < len(wanted))]
            found.append((slip_rate(design, spectrum, size, len(data))[part], jumps))
        return found

    def _chance(self) -> np.ndarray:
        """The rate of channels whose samples are shuffled, as in the paper's Section 2.6."""
        stretch, edge = self.signals.stretches[0], max(d.edge for d in self.designs.values())
        part = stretch.usable[: 2 * edge + int(_SURROGATE_S * self.signals.sampling_hz)]
        data = self.spatial @ self.signals.read(stretch.epoch, part.start, part.stop)
        rng = np.random.default_rng(0)
        chance = np.empty((len(self.designs), self.settings.surrogates, 2))
        for i, channel in enumerate(np.resize(np.argsort(self.signals.names), chance.shape[1])):
            found = self._channel(range(edge, len(part) - edge), rng.permutation(data[channel]))
            chance[:, i] = [(rates.mean(), len(jumps) / len(rates)) for rates, jumps in found]
        return chance


def plan_phase_slips(signals: Signals, settings: PhaseSlipSettings, notes: list[str]) -> SlipPlan:
    """Check the electrodes and the filters."""
    scalp = ScalpMap(signals.names, signals.positions)
    rate = signals.sampling_hz
    count = len(signals.names)
    if settings.band_hz:
        bands = {band_label(settings.band): settings.band_hz}
    else:
        bands = {
            band_label(b): b for i, b in enumerate(PAPER_BANDS) if not i or b[1] + 0.75 <= rate / 2
        }
        if len(bands) < len(PAPER_BANDS):
            notes.append(
                f"At {rate:g} Hz there is room for only {len(bands)} of the paper's bands."
            )
    designs = {name: Equiripple(band, rate) for name, band in bands.items()}
    edge, lowest = max(d.edge for d in designs.values()), min(band[0] for band in bands.values())
    longest = max(len(stretch.usable) for stretch in signals.stretches)
    require_length(longest, edge, lowest, rate, "the equiripple filter")
    signals = replace(signals, stretches=without_edges(signals, edge, notes))
    require_memory(24 * count * min(longest, _BLOCK_SAMPLES + 5 * rate), "a block of the signal")
    spatial = np.eye(count) - signals.average / count
    if settings.sphara_share < 1:
        spatial = sphara_filter(electrode_mesh(scalp), settings.sphara_share) @ spatial
    return SlipPlan(signals, settings, scalp, designs, spatial, tuple(notes))
