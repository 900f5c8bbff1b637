"""The settings of the kernels."""

from typing import Annotated, Literal

from wavesim.settings import ANY_CASE, Index, NonNegative, Positive, Settings


class FlowSettings(Settings):
    """The energy that the flow minimises."""

    alpha: Positive = 1.0
    """The weight of smoothness against the data (Horn and Schunck's α)."""
    penalty: Annotated[Literal["quadratic", "charbonnier"], ANY_CASE] = "quadratic"
    """`charbonnier` lets the flow change sharply and resists outliers, and is slower."""
    beta: Positive = 1.0
    """Where the Charbonnier penalty turns from quadratic to linear, in cells per frame."""


class Tracking(Settings):
    """How detections are joined into tracks, and which tracks are kept."""

    max_step_cells: Positive = 3.0
    """The farthest a pattern may move from one detection to the next."""
    max_gap_frames: Index = 1
    """How many frames in a row a pattern may be missing."""
    min_duration_s: NonNegative = 0.0
    """Shorter tracks and episodes are dropped."""
    min_radius_cells: NonNegative = 0.0
    """Detections nearer than this to another one or to the rim are not tracked."""
    min_edge_cells: NonNegative = 0.0
    """Detections nearer than this to the rim are not tracked."""
