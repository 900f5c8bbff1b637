"""The kind of a critical point, from the Jacobian of the flow there."""

from wavesim.compilation import inlined
from wavesim.flow.kinds import SINK, SOURCE, SPIRAL_IN, SPIRAL_OUT


@inlined
def node_kind(trace: float, determinant: float, curl: float, least_twist: float) -> tuple[int, int]:
    """Kind and spin of a point of index +1.

    The eigenvalues are ``(trace ± √(trace² − 4 determinant)) / 2``. The point is a spiral when
    their imaginary part exceeds ``least_twist`` times their real part.
    """
    if 4 * determinant > (1 + least_twist**2) * trace * trace:
        kind = SPIRAL_OUT if trace > 0 else SPIRAL_IN
        spin = 1 if curl > 0 else -1
        return kind, spin
    kind = SOURCE if trace > 0 else SINK
    return kind, 0
