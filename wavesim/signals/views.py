"""How a map shows its sensors, and the words for directions on it."""

from dataclasses import dataclass, field

import numpy as np

from wavesim.geometry.projections import MIDDLE_OF_THE_HEAD, FromAbove, OwnPlane, Projection
from wavesim.sensor_kinds import EEG, SensorKind

_WAYS = (("right", "left"), ("forward", "backward"), ("up", "down"))
_SIDES = (("the right", "the left"), ("the front", "behind"), ("above", "below"))
_PLACES = {"eeg": "the scalp", "mag": "the helmet", "ecog": "the grid"}
_SENSORS = {"eeg": "electrodes", "mag": "sensors", "ecog": "contacts"}


@dataclass(frozen=True, eq=False)
class SensorView:
    """A cap or a helmet is seen from above, and a grid from outside if that is known."""

    kind: SensorKind = EEG
    #: A grid's plane, fitted to its bad contacts too.
    plane: OwnPlane | None = None
    #: False if nothing tells which side of a grid is the outside.
    is_outside_known: bool = True
    #: Roughly the middle of the head under a grid, in the frame of its contacts.
    middle: np.ndarray = field(default_factory=MIDDLE_OF_THE_HEAD.copy)

    def projection(self, positions: np.ndarray) -> Projection:
        """For sensors in the head frame."""
        return self.plane or FromAbove.of(positions)

    @property
    def place(self) -> str:
        """What speeds are measured on."""
        return _PLACES[self.kind.name]

    @property
    def sensors(self) -> str:
        """What they are called."""
        return _SENSORS[self.kind.name]

    @property
    def ways(self) -> tuple[str, str, str, str]:
        """The nearest ways in the head to 0°, 90°, 180° and 270°."""
        right, top = np.eye(3)[:2] if self.plane is None else self.plane.axes[:2]
        upward = int(np.abs(top).argmax())
        across = int(np.abs(right * (np.arange(3) != upward)).argmax())
        east, west = _WAYS[across][:: 1 if right[across] > 0 else -1]
        north, south = _WAYS[upward][:: 1 if top[upward] > 0 else -1]
        return east, north, west, south

    @property
    def side(self) -> str:
        """The side from which the map is seen."""
        if self.plane is None:
            return "above"
        normal = self.plane.axes[2]
        axis = int(np.abs(normal).argmax())
        return "outside" if self.is_outside_known else _SIDES[axis][int(normal[axis] < 0)]

    @property
    def seen(self) -> str:
        """The view in words, for a caption."""
        if self.plane is None:
            return "from above, nose up"
        east, north, _, _ = self.ways
        side = "outside the head" if self.is_outside_known else self.side
        return f"from {side}: the picture's right is {east}, and its top {north}"

    def direction_name(self, direction_deg: float) -> str:
        """The nearest of eight, such as ``forward-left``."""
        east, north, west, south = self.ways
        upper = (east, f"{north}-{east}", north, f"{north}-{west}")
        lower = (west, f"{south}-{west}", south, f"{south}-{east}")
        return (*upper, *lower)[round(direction_deg / 45) % 8]


SCALP = SensorView()
