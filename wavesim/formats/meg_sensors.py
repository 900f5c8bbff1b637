"""MEG sensors as MNE describes them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from wavesim.errors import InputError
from wavesim.formats.layout import is_placed

#: The bits of a coil type above these hold CTF's grade of compensation.
_TYPE_BITS = 0xFFFF


def has_head_position(info: mne.Info) -> bool:
    """Whether it was measured. Some readers store the identity where it was not."""
    stated = info["dev_head_t"]
    return stated is not None and not np.allclose(stated["trans"], np.eye(4))


@dataclass(frozen=True, eq=False)
class MegSensors:
    """In the device's frame, in metres. Reference sensors are not among them."""

    names: tuple[str, ...]
    #: ``mag`` or ``grad``.
    kinds: np.ndarray
    #: FIF's coil types.
    types: np.ndarray
    origins: np.ndarray
    #: ``(sensor, 3, 3)``: each one's own x, y and z. It measures along z.
    frames: np.ndarray
    #: The 4 × 4 transform into MNE's head frame, if the head's position was measured.
    to_head: np.ndarray | None
    #: CTF's synthetic gradient.
    grade: int

    @classmethod
    def of(cls, info: mne.Info) -> "MegSensors":
        """Those with a position and a direction."""
        channels: list[dict[str, Any]] = [
            channel
            for channel in info["chs"]
            if channel["kind"] == FIFF.FIFFV_MEG_CH
            and is_placed(channel["loc"][:3])
            and is_placed(channel["loc"][3:])
        ]
        if not channels:
            raise InputError("has no MEG sensors with positions.")
        places = np.array([channel["loc"] for channel in channels], float)
        types = np.array([int(channel["coil_type"]) for channel in channels])
        is_planar = [channel["unit"] == FIFF.FIFF_UNIT_T_M for channel in channels]
        return cls(
            names=tuple(channel["ch_name"] for channel in channels),
            kinds=np.where(is_planar, "grad", "mag"),
            types=types & _TYPE_BITS,
            origins=places[:, :3],
            frames=places[:, 3:].reshape(-1, 3, 3),
            to_head=info["dev_head_t"]["trans"] if has_head_position(info) else None,
            grade=int(types.max() >> 16),
        )

    def picked(self, names: Sequence[str]) -> "MegSensors":
        """Some of them."""
        rows = [self.names.index(name) for name in names]
        return replace(
            self,
            names=tuple(names),
            kinds=self.kinds[rows],
            types=self.types[rows],
            origins=self.origins[rows],
            frames=self.frames[rows],
        )

    def moved(self, transform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The origins and the frames, after the head frame and then this transform."""
        whole = transform if self.to_head is None else transform @ self.to_head
        return mne.transforms.apply_trans(whole, self.origins), self.frames @ whole[:3, :3].T

    def describe(self, info: mne.Info) -> None:
        """Write them into an Info that has their names."""
        info["dev_head_t"] = mne.transforms.Transform("meg", "head", self.to_head)
        for row, name in enumerate(self.names):
            channel = info["chs"][info.ch_names.index(name)]
            channel["loc"] = np.r_[self.origins[row], self.frames[row].ravel()]
            channel["coil_type"] = int(self.types[row])
            channel["coord_frame"] = FIFF.FIFFV_COORD_DEVICE
