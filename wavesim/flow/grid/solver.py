"""Flow for any number of frame pairs, `WIDTH` at a time."""

import numpy as np

from wavesim.errors import InputError
from wavesim.flow.grid.direct import solve_directly
from wavesim.flow.grid.equations import Layout, assemble, differentiate, reweigh, scatter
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
        self.settings = settings
        self.circular = circular
        cells = len(grid.pixels)
        # Beyond this range one term of the energy is lost beside the other in single precision.
        dtype = np.float32 if 0.1 <= settings.alpha <= 10 else np.float64
        order = np.argsort(grid.pixels)
        input_pixels = np.argsort(order) if packed else grid.pixels
        self._input = Layout(input_pixels, order, grid.neighbours)
        self._output = Layout(grid.pixels, order, grid.neighbours)
        self._multigrid = Multigrid(grid, dtype)
        self._scratch = lane_array(cells, 4, np.float64)
        self._derivatives = lane_array(cells, 3, dtype)
        self._fronts = lane_array(2, 3, dtype)
        self._data_weights = np.ones((cells, 1), dtype)
        self._link_weights = grid.weights((settings.alpha**2 * grid.links).astype(dtype))

    def solve(self, earlier: np.ndarray, later: np.ndarray, out: np.ndarray) -> np.ndarray:
        """From ``(frame, pixel)`` twice, fill the masked pixels of ``(frame, pixel, 2)``.

        Returns ``(frame, 3)``: xx, xy and yy of the mean square direction along the fronts.
        """
        rounding = 4 * float(np.finfo(earlier.dtype).eps)
        fronts = np.empty((len(out) + WIDTH, 3))
        for start in range(0, len(out), WIDTH):
            batch = slice(start, start + WIDTH)
            finite = differentiate(
                _padded(earlier[batch]),
                _padded(later[batch]),
                self._input,
                self.circular,
                rounding,
                self._scratch,
                self._derivatives,
                self._fronts,
            )
            if not finite:
                raise InputError("NaN or infinite values inside the mask. Mask them.", ("frames",))
            self._multigrid.flow[:] = 0
            self._minimise(self._data_weights, self._link_weights, TOLERANCE)
            if self.settings.penalty == "charbonnier":
                self._reweigh()
            scatter(self._multigrid.flow, self._output, out[batch])
            fronts[batch] = self._fronts[1].T
        return fronts[: len(out)]

    def _minimise(
        self, data_weights: np.ndarray, link_weights: np.ndarray, tolerance: float
    ) -> None:
        multigrid = self._multigrid
        assemble(self._derivatives, self._fronts, data_weights, multigrid.tensor, multigrid.rhs)
        # Multigrid would mix the pieces of a broken mask, some of which may have no unique flow.
        if self.grid.connected:
            converged = multigrid.solve(link_weights, tolerance)
        else:
            converged = np.zeros(WIDTH, bool)
        if converged.all():
            return
        # Multigrid overwrites the right-hand side.
        assemble(self._derivatives, self._fronts, data_weights, multigrid.tensor, multigrid.rhs)
        cells = len(self.grid.pixels)
        for k in np.flatnonzero(~converged):
            weights = link_weights[:cells, :, k] if link_weights.ndim == 3 else link_weights[:cells]
            tensor = multigrid.tensor[:cells, :, k]
            rhs = multigrid.rhs[:cells, :, k]
            multigrid.flow[:cells, :, k] = solve_directly(self.grid, tensor, rhs, weights)

    def _reweigh(self) -> None:
        """Iteratively reweighted least squares. The energy is convex and falls at every step."""
        flow = self._multigrid.flow
        cells = len(self.grid.pixels)
        beta = self.settings.beta
        data_weights = lane_array(cells, 1, flow.dtype)
        link_weights = lane_array(cells, 4, flow.dtype)
        for _ in range(MOST_REWEIGHINGS):
            change = flow.copy()
            reweigh(self._derivatives, flow, self.grid.neighbours, beta, data_weights, link_weights)
            on_all_levels = self.grid.weights(self.settings.alpha**2 * link_weights)
            self._minimise(data_weights, on_all_levels, TOLERANCE / 5)
            change -= flow
            if (_squared_norms(change) <= (TOLERANCE / 2) ** 2 * _squared_norms(flow)).all():
                return
        raise InputError("is too small for the flow to converge. Raise it.", ("beta",))


def _squared_norms(field: np.ndarray) -> np.ndarray:
    """One for each lane."""
    return np.einsum("ijk,ijk->k", field, field)


def _padded(frames: np.ndarray) -> np.ndarray:
    """The frames, with empty ones in any spare lanes."""
    return frames if len(frames) == WIDTH else np.pad(frames, ((0, WIDTH - len(frames)), (0, 0)))
