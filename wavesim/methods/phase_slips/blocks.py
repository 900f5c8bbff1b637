"""Long signals in blocks, with the margins that the filters need."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from wavesim.methods.phase_slips.equiripple import Equiripple
from wavesim.methods.phase_slips.jumps import CARRIER_S
from wavesim.signals.stretches import Signals, overlap


@dataclass(frozen=True)
class Block:
    """Part of a stretch. Sample numbers count as the stretch's do."""

    stretch: int
    wanted: range
    #: With the margins.
    read: range

    @property
    def inner(self) -> range:
        """The wanted samples, counted from the first that is read."""
        return range(self.wanted.start - self.read.start, self.wanted.stop - self.read.start)

    def volts(self, signals: Signals) -> np.ndarray:
        """``(channel, t)`` as recorded, with the margins."""
        return signals.samples(signals.stretches[self.stretch], self.read)

    def times(self, signals: Signals) -> np.ndarray:
        """Of the wanted samples."""
        stretch = signals.stretches[self.stretch]
        first = self.wanted.start - stretch.wanted.start
        return stretch.time(first + np.arange(len(self.wanted)), signals.sampling_hz)


def margin_samples(filters: Iterable[Equiripple]) -> int:
    """How far away a sample still bears on a rate or a jump."""
    return max(each.edge + int(CARRIER_S / 2 * each.sampling_hz) for each in filters)


def cut_blocks(signals: Signals, most_samples: int, margin: int) -> list[Block]:
    """Every wanted sample once. The blocks of a stretch are equally long."""
    blocks = []
    for index, stretch in enumerate(signals.stretches):
        length = len(stretch.wanted)
        count = -(-length // most_samples)
        for part in range(count):
            wanted = stretch.wanted[part * length // count : (part + 1) * length // count]
            read = overlap(range(wanted.start - margin, wanted.stop + margin), stretch.usable)
            blocks.append(Block(index, wanted, read))
    return blocks


def spread_sample(blocks: Sequence[Block], most: int, rng: np.random.Generator) -> list[Block]:
    """One from each equal share of them: at random, so as not to keep step with the trials."""
    count = min(most, len(blocks))
    bounds = np.arange(count + 1) * len(blocks) // count
    return [blocks[index] for index in rng.integers(bounds[:-1], bounds[1:])]
