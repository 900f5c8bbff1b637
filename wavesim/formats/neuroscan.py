"""Neuroscan's continuous files, whose headers do not say how wide a sample is."""

import struct
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from wavesim.errors import InputError
from wavesim.formats.standard_montages import ten_five_among

_HEADER_BYTES = 900
_CHANNEL_HEADER_BYTES = 75
#: The header's offset of the event table overflows in a larger file. The limit is MNE's.
_MAX_BYTES_WITH_OFFSET = 2e9
_INSPECTED_BYTES = 4_000_000
#: Fewer say too little about the signal, and make no recording.
_MIN_INSPECTED_SAMPLES = 100
#: Stretches of one signal differ by less than this factor in the bits that their steps take.
_MAX_BITS_RATIO = 1.5
#: Steps between random 16-bit words take 13.8 bits on average, and those of EEG far fewer.
_MIN_BITS_OF_NOISE = 13.5


@dataclass(frozen=True)
class _Header:
    """What the header says of the samples."""

    path: Path
    channel_count: int
    #: Often 0 or wrong.
    sample_count: int
    #: The event table follows the samples, sometimes after other data.
    event_table_start: int
    #: Old amplifiers write a block of each channel's samples in turn.
    is_in_blocks: bool

    @property
    def data_start(self) -> int:
        return _HEADER_BYTES + _CHANNEL_HEADER_BYTES * self.channel_count

    @property
    def data_bytes(self) -> int:
        return self.event_table_start - self.data_start

    def counted_bytes(self, sample_bytes: int) -> int:
        return self.sample_count * self.channel_count * sample_bytes


def read_neuroscan(path: Path, notes: list[str]) -> "mne.io.BaseRaw":
    """A ``.cnt`` file of 16-bit or 32-bit samples, whatever number of them its header counts."""
    header = _read_header(path)
    sample_bytes = _sample_bytes(header)
    has_offset = path.stat().st_size < _MAX_BYTES_WITH_OFFSET
    if has_offset and not header.data_start < header.event_table_start < path.stat().st_size:
        raise InputError("is cut short or was never finished: its table of events is missing.")
    raw = mne.io.read_raw_cnt(
        path,
        data_format=f"int{8 * sample_bytes}",
        recompute_n_samples=has_offset and not _is_counted_right(header, sample_bytes),
        preload=header.is_in_blocks,  # MNE misreads a part that starts within a block.
    )
    if header.counted_bytes(sample_bytes) != header.data_bytes:
        notes.append(
            f"The header counts {header.sample_count:,} samples, which does not fit the file's "
            f"size. Going by their values, there are {raw.n_times:,} of {8 * sample_bytes} bits."
        )
    if ten_five_among(raw.ch_names):  # These names give truer positions than MNE makes up.
        return raw.set_montage(None)
    notes.append(
        "A Neuroscan file has no positions, only the channels' places on a screen, from which MNE "
        "makes some up. For true directions and speeds, give the cap as the montage."
    )
    return raw


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        general = file.read(_HEADER_BYTES).ljust(_HEADER_BYTES, b"\0")
    (channel_count,) = struct.unpack_from("<H", general, 370)
    (sample_count,) = struct.unpack_from("<i", general, 864)
    event_table_start, _, block_bytes = struct.unpack_from("<ifi", general, 886)
    header = _Header(path, channel_count, sample_count, event_table_start, block_bytes > 1)
    if not channel_count or header.data_start >= path.stat().st_size:
        raise InputError("has neither Neuroscan's header nor ANT's, or ends within its header.")
    return header


def _sample_bytes(header: _Header) -> int:
    """Tell 2 from 4 by the 16-bit words of the data.

    In 32-bit samples every second word is a high half, which changes much less than the low half.
    In 16-bit samples all words are alike.
    """
    is_count_usable = header.sample_count >= _MIN_INSPECTED_SAMPLES
    # Other data may follow the counted samples.
    stop = header.counted_bytes(2) if is_count_usable else max(header.data_bytes, _INSPECTED_BYTES)
    # A recording may start with a pause, so the first block that changes at all is inspected.
    blocks = (_bits_per_step(header, start, stop) for start in range(0, stop, _INSPECTED_BYTES))
    low_bits, high_bits = next(filter(np.any, blocks), (0, 0))
    if not low_bits:  # The signal is flat.
        return 4 if header.counted_bytes(4) == header.data_bytes else 2
    # Of very large values the high halves change much too, but less than the low ones, which wrap.
    wraps = low_bits > _MIN_BITS_OF_NOISE and high_bits < low_bits - 1
    return 4 if wraps or low_bits > _MAX_BITS_RATIO * high_bits else 2


def _is_counted_right(header: _Header, sample_bytes: int) -> bool:
    """Whether the header's count ends the samples, so that what follows them is no signal."""
    counted = header.counted_bytes(sample_bytes)
    if header.sample_count < _MIN_INSPECTED_SAMPLES or counted > header.data_bytes:
        return False
    if header.data_bytes % (header.channel_count * sample_bytes):
        return True  # The rest is no whole number of samples.
    of_the_counted = _bits_per_step(header, 0, counted)
    of_the_rest = _bits_per_step(header, counted, header.data_bytes)
    return bool((of_the_rest > _MAX_BITS_RATIO * of_the_counted + 1).any())


def _bits_per_step(header: _Header, start: int, stop: int) -> np.ndarray:
    """The mean number of bits by which the even and the odd words change, between two offsets.

    A word is compared with the one that is of the same channel at either width of a sample.
    """
    row_words = 2 * header.channel_count
    if header.data_bytes > 0:
        stop = min(stop, header.data_bytes)
    count = min(stop - start, _INSPECTED_BYTES) // 2
    words = np.fromfile(header.path, "<i2", count, offset=header.data_start + start)
    rows = words[: len(words) // row_words * row_words].reshape(-1, header.channel_count, 2)
    if len(rows) < 2:
        return np.zeros(2)
    steps = np.diff(rows.astype(float), axis=0)
    return np.log2(1 + np.abs(steps)).mean(axis=(0, 1))
