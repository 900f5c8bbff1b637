"""Flow for any number of frame pairs, `WIDTH` at a time."""

import numpy as np

from wavesim.errors import InputError
from wavesim.flow.grid.direct import solve_directly
from wavesim.flow.grid.equations import assemble, differentiate, reweigh, scatter
from wavesim.flow.grid.graph import grid_of
from wavesim.flow.grid.multigrid import Multigrid
from wavesim.flow.lanes import WIDTH, lane_array
from wavesim.flow.settings import FlowSettings

#: On the solver's own estimate of the relative error, which the true error can exceed severalfold.
TOLERANCE = 5e-5
MOST_REWEIGHINGS = 1000


class FlowSolver:
    """Holds the working arrays of one thread. ``packed`` frames hold only the masked pixels."""

    def __init__(
        self, mask: np.ndarray, settings: FlowSettings, circular: bool, packed: bool = False
    ) -> None:
        self.grid = grid = grid_of(mask)
        self.settings, self.circular = settings, circular
        cells = len(grid.pixels)
        # Beyond this range one term of the energy is lost beside the other in single precision.
        dtype = np.float32 if 0.1 <= settings.alpha <= 10 else np.float64
        order = np.argsort(grid.pixels)
        self._input = (np.argsort(order) if packed else grid.pixels, order, grid.neighbours)
        self._output = (grid.pixels, order)
        self._multigrid = Multigrid(grid, dtype)
        self._scratch = lane_array(cells, 4, np.float64)
        self._slopes = lane_array(cells, 3, dtype)
        self._fronts = lane_array(2, 3, dtype)
        self._trust = np.ones((cells, 1), dtype)
        self._weights = grid.weights((settings.alpha**2 * grid.links).astype(dtype))

    def solve(self, earlier: np.ndarray, later: np.ndarray, out: np.ndarray) -> np.ndarray:
        """From ``(frame, pixel)`` twice, fill the masked pixels of ``(frame, pixel, 2)``.

        Returns ``(frame, 3)``: xx, xy and yy of the mean square direction along the fronts.
        """
        rounding, fronts = 4 * float(np.finfo(earlier.dtype).eps), np.empty((len(out) + WIDTH, 3))
        for start in range(0, len(out), WIDTH):
            pair = (_full(frames[start : start + WIDTH]) for frames in (earlier, later))
            work = (self._scratch, self._slopes, self._fronts)
            if not differentiate(*pair, self._input, self.circular, rounding, *work):
                raise InputError("NaN or infinite values inside the mask. Mask them.", ("frames",))
            self._multigrid.flow[:] = 0
            self._minimise(self._trust, self._weights, TOLERANCE)
            if self.settings.penalty == "charbonnier":
                self._reweigh()
            scatter(self._multigrid.flow, self._output, out[start : start + WIDTH])
            fronts[start : start + WIDTH] = self._fronts[1].T
        return fronts[: len(out)]

    def _minimise(self, trust: np.ndarray, weights: np.ndarray, tolerance: float) -> None:
        solver, cells = self._multigrid, len(self._slopes)
        equations = (self._slopes, self._fronts, trust, solver.tensor, solver.rhs)
        assemble(*equations)
        # Multigrid would mix the pieces of a broken mask, some of which may have no unique flow.
        done = solver.solve(weights, tolerance) if self.grid.connected else np.zeros(WIDTH, bool)
        if not done.all():
            assemble(*equations)
            for k in np.flatnonzero(~done):
                links = weights[:cells, :, k] if weights.ndim == 3 else weights[:cells]
                tensor, rhs = solver.tensor[:cells, :, k], solver.rhs[:cells, :, k]
                solver.flow[:cells, :, k] = solve_directly(self.grid, tensor, rhs, links)

    def _reweigh(self) -> None:
        """Iteratively reweighted least squares. The energy is convex and falls at every step."""
        flow, cells, settings = self._multigrid.flow, len(self._slopes), self.settings
        trust, links = lane_array(cells, 1, flow.dtype), lane_array(cells, 4, flow.dtype)
        for _ in range(MOST_REWEIGHINGS):
            before = flow.copy()
            reweigh(self._slopes, flow, self.grid.neighbours, settings.beta, trust, links)
            self._minimise(trust, self.grid.weights(settings.alpha**2 * links), TOLERANCE / 5)
            before -= flow
            change, size = (np.einsum("ijk,ijk->k", part, part) for part in (before, flow))
            if (change <= (TOLERANCE / 2) ** 2 * size).all():
                return
        raise InputError("is too small for the flow to converge. Raise it.", ("beta",))


def _full(frames: np.ndarray) -> np.ndarray:
    """The frames, with empty ones in any spare lanes."""
    return frames if len(frames) == WIDTH else np.pad(frames, ((0, WIDTH - len(frames)), (0, 0)))
