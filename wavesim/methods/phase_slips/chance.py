"""The jumps and the rate that the spectrum alone explains, from phase-randomised surrogates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from wavesim import progress
from wavesim.methods.phase_slips.blocks import Block, cut_blocks, margin_samples, spread_sample
from wavesim.methods.phase_slips.equiripple import Equiripple
from wavesim.methods.phase_slips.jumps import find_jumps
from wavesim.methods.phase_slips.rates import slip_rate
from wavesim.signals.stretches import Signals
from wavesim.signals.surrogates import ALPHA, generator, random_phases
from wavesim.threads import in_threads

#: These three bound the cost. The surrogates are dealt out among pieces of the recording.
PIECE_S = 8.0
FEWEST_SURROGATES_OF_A_PIECE = 4
CHANNELS_OF_A_PIECE = 32


@dataclass(frozen=True, eq=False)
class Chance:
    """NaN or empty without surrogates."""

    #: ``(surrogate, band)``: the rate of one channel with random phases, or with shuffled samples.
    rates: np.ndarray
    sample_shuffled_rates: np.ndarray
    #: ``(band,)``: the surrogates' jumps in a sample of a channel, and the p of the data's own.
    jumps_per_sample: np.ndarray
    jumps_p_value: np.ndarray
    #: The lowest p that so many surrogates can give.
    least_p_value: float


@dataclass(frozen=True, eq=False)
class _Piece:
    number: int
    block: Block
    channels: np.ndarray
    surrogates: int


@dataclass(frozen=True, eq=False)
class _PieceCounts:
    #: ``(1 + surrogate, band)``. The first row is the piece's own.
    jumps: np.ndarray
    #: ``(surrogate, band)`` each.
    rates: np.ndarray
    sample_shuffled_rates: np.ndarray


@dataclass(frozen=True, eq=False)
class SlipSurrogates:
    """Signals with their filters."""

    signals: Signals
    spatial: np.ndarray
    filters: Sequence[Equiripple]
    least_jump_deg: float

    def chance(self, surrogates: int, threads: int, notes: list[str]) -> Chance:
        """From so many surrogates in all."""
        if not surrogates:
            no_rates = np.empty((0, len(self.filters)))
            unknown = np.full(len(self.filters), np.nan)
            return Chance(no_rates, no_rates, unknown, unknown, 1.0)
        pieces = self._pieces(surrogates, notes)
        counts = []
        with progress.step("Counting in surrogates", len(pieces)) as advance:
            loaded = ((piece, piece.block.volts(self.signals)) for piece in pieces)
            for found in in_threads(lambda pair: self._count(*pair), loaded, threads):
                counts.append(found)
                advance(1)
        least_p_value = float(np.prod([1 / (1 + piece.surrogates) for piece in pieces]))
        if least_p_value > ALPHA:
            notes.append("There are too few surrogates to test the jumps. Ask for 19 or more.")
        samples = sum(len(piece.channels) * len(piece.block.wanted) for piece in pieces)
        expected = np.sum([each.jumps[1:].mean(axis=0) for each in counts], axis=0)
        bands = range(len(self.filters))
        p_values = [total_p_value([each.jumps[:, band] for each in counts]) for band in bands]
        return Chance(
            rates=np.concatenate([each.rates for each in counts]),
            sample_shuffled_rates=np.concatenate([each.sample_shuffled_rates for each in counts]),
            jumps_per_sample=expected / samples,
            jumps_p_value=np.array(p_values),
            least_p_value=least_p_value,
        )

    def _pieces(self, surrogates: int, notes: list[str]) -> list[_Piece]:
        """Spread over the recording. Between them they hold every channel."""
        rate = self.signals.sampling_hz
        blocks = cut_blocks(self.signals, round(PIECE_S * rate), margin_samples(self.filters))
        blocks = [block for block in blocks if not self.signals.stretches[block.stretch].repeats]
        most = max(1, surrogates // FEWEST_SURROGATES_OF_A_PIECE)
        chosen = spread_sample(blocks, most, generator())
        if len(chosen) < len(blocks):
            notes.append(
                f"Jumps are tested in {len(chosen)} of {len(blocks)} pieces, spread over the "
                f"recording. With surrogates: {FEWEST_SURROGATES_OF_A_PIECE * len(blocks)} all "
                "would be."
            )
        by_name = np.argsort(self.signals.names)
        stride = min(len(chosen), -(-len(by_name) // CHANNELS_OF_A_PIECE))
        each = surrogates // len(chosen)
        return [
            _Piece(number, block, by_name[number % stride :: stride], each)
            for number, block in enumerate(chosen)
        ]

    def _count(self, piece: _Piece, recorded: np.ndarray) -> _PieceCounts:
        rng = generator(1 + piece.number)
        volts = self.spatial[piece.channels] @ recorded
        inner = piece.block.inner
        # The rate needs the full sampling rate, so each surrogate gives it for one channel.
        in_turn = np.resize(rng.permutation(len(volts)), piece.surrogates)
        rates = [self._rates(random_phases(volts[[i]], rng)[0], inner) for i in in_turn]
        shuffled = [self._rates(rng.permutation(volts[i]), inner) for i in in_turn]
        return _PieceCounts(self._jumps(volts, piece, rng), np.array(rates), np.array(shuffled))

    def _rates(self, volts: np.ndarray, inner: range) -> list[float]:
        """The mean rate of one channel in each band."""
        rates = [slip_rate(each, each.in_band(volts), len(volts)) for each in self.filters]
        return [rate[inner.start : inner.stop].mean() for rate in rates]

    def _jumps(self, volts: np.ndarray, piece: _Piece, rng: np.random.Generator) -> np.ndarray:
        """``(1 + surrogate, band)``, at the filters' own rate, which is all that a jump needs."""
        rate = self.signals.sampling_hz
        step = int(rate / max(each.rate for each in self.filters))
        filters = self.filters
        if step > 1:
            volts = signal.resample_poly(volts, 1, step, axis=1, padtype="line")
            filters = [each.at_rate(rate / step) for each in filters]
        inner = piece.block.inner
        counts = np.empty((1 + piece.surrogates, len(filters)), int)
        for row in range(len(counts)):
            version = random_phases(volts, rng) if row else volts
            for band, band_pass in enumerate(filters):
                jumps = find_jumps(band_pass, band_pass.in_band(version), self.least_jump_deg)
                samples = step * jumps.samples
                counts[row, band] = np.sum((samples >= inner.start) & (samples < inner.stop))
        return counts


def total_p_value(counts: Sequence[np.ndarray]) -> float:
    """Of the sum over independent pieces, each given as its own count and then its surrogates'.

    By chance any of a piece's counts could have been its own. So the sum's distribution is the
    convolution of their histograms, and a few surrogates of each piece give a fine p.
    """
    distribution = np.ones(1)
    for piece in counts:
        distribution = np.convolve(distribution, np.bincount(piece) / len(piece))
    observed = sum(piece[0] for piece in counts)
    return min(1.0, float(distribution[observed:].sum()))
