"""Alternating current through scalp electrodes, from superposed tDCS fields.

Volpert et al. (Appendix B) mix three fields with the weights ``(f + 1) / 3``. Any fields that span
the currents of zero sum give the same potential, so ``n`` electrodes take ``n − 1`` solves.
"""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wavesim import progress
from wavesim.errors import InputError, Key, listed, under
from wavesim.formats.channel_names import canonical
from wavesim.formats.standard_montages import TEN_FIVE, builtin_layout
from wavesim.generators.base import Activity, Generator, Scene
from wavesim.generators.currents import require_balance
from wavesim.generators.waveforms import Oscillation
from wavesim.geometry.surface import Surface
from wavesim.head import simnibs, simnibs_solver
from wavesim.head.cap import Cap, fit_cap
from wavesim.head.fem import tdcs_fields
from wavesim.head.simnibs_currents import check_stated_currents
from wavesim.settings import ANY_CASE, File, Names, NonNegative, Number, Settings


class Drive(Oscillation):
    """The current into the head: ``current_ua × amplitude × sin(2π f t + phase)``."""

    amplitude: Number = 1.0
    """A factor on the generator's `current_ua`."""


class Run(Settings):
    """A tDCS result of SimNIBS, saved with the potential `v`."""

    file: File
    """Such as `ernie_TDCS_1_scalar.msh`."""
    currents_ua: Annotated[dict[str, Number], Field(min_length=2)]
    """What flowed into the head in that run, by electrode."""

    @model_validator(mode="after")
    def _balanced(self) -> Self:
        currents = np.array(list(self.currents_ua.values()))
        if abs(currents.sum()) > 1e-6 * np.abs(currents).sum() or not currents.any():
            raise InputError("must sum to zero, and not all be zero.", ("currents_ua",))
        return self


class Tacs(Generator):
    """Transcranial alternating current stimulation, solved by finite elements."""

    kind: Literal["tacs"]
    drives: Annotated[dict[str, Drive], Field(min_length=1)]
    """By electrode: one of the montage, or else any of the 10-05 system."""
    returns: Names = Field((), alias="return")
    """The electrode that carries minus the sum of the drives, or several that share it equally."""
    current_ua: Number = 500.0
    """The peak current of a drive whose `amplitude` is 1."""
    electrode_diameter_mm: Annotated[NonNegative, Field(le=100)] = 10.0
    """The size of the discs. The embedded solver spreads the current evenly; 0 is one node."""
    solver: Annotated[Literal["embedded", "simnibs"], ANY_CASE] = "embedded"
    """`simnibs` runs an installed SimNIBS 4 on the head's mesh."""
    fields: tuple[Run, ...] = ()
    """Results to superpose, in place of any solver. Their currents must span those asked for."""

    @model_validator(mode="after")
    def _balanced(self) -> Self:
        if not self.returns:
            drives = list(self.drives.values())
            peaks_ua = [self.current_ua * drive.amplitude for drive in drives]
            require_balance(drives, peaks_ua, "return")
        if len(self.drives) + len(self.returns) < 2:
            raise InputError("a current needs two electrodes. Add 'return'.")
        if self.fields and (self.solver != "embedded" or self.jitter.position_mm):
            raise InputError(
                "are fixed, so they take no solver and no jitter of position.", ("fields",)
            )
        return self

    def frequencies(self) -> dict[Key, float | None]:
        frequencies: dict[Key, float | None] = {}
        for name, drive in self.drives.items():
            frequencies |= drive.frequencies("drives", name)
        return frequencies

    def check(self, scene: Scene) -> None:
        currents = self._currents(scene.times)
        if self.fields:
            self._weights(currents)
            return
        if self.solver == "simnibs":
            if not self.electrode_diameter_mm:
                raise InputError("SimNIBS needs an electrode_diameter_mm above 0.", ("solver",))
            with under("solver"):
                simnibs_solver.executable()
        scene.head.known_conductivities()
        sites = self._sites(scene)
        absent = [name for name in self._names() if scene.cap.find(name) is None]
        if absent:
            scene.notes.append(
                f"Not in the montage, so placed by the 10-05 system: {listed(absent)}."
            )
        self._require_apart(sites)

    def covers(self, scene: Scene) -> np.ndarray:
        sites = self._sites(scene)
        distances = np.linalg.norm(scene.cap.positions[:, None] - sites.positions, axis=2)
        radius = max(self.electrode_diameter_mm / 2000, 5e-4)
        return (distances <= radius).any(axis=1)

    def generate(self, scene: Scene, points: np.ndarray, shifts: np.ndarray) -> list[Activity]:
        sites = self._sites(scene)
        currents = self._currents(scene.times)
        names = np.array(self._names())
        placements = np.array(
            [
                scene.head.scalp.projected(sites.positions + shift)
                if shift.any()
                else sites.positions
                for shift in shifts
            ]
        )
        if self.fields:
            all_patterns = [self._imported(scene, points) @ self._weights(currents)] * len(shifts)
        else:
            all_patterns = [_drawn_from_all(f) for f in self._solved(scene, placements, points)]
        return [
            Activity(patterns, currents, "A", {"electrodes": names, "positions_mm": 1000 * places})
            for patterns, places in zip(all_patterns, placements, strict=True)
        ]

    def _require_apart(self, sites: Cap) -> None:
        distances = np.linalg.norm(sites.positions[:, None] - sites.positions, axis=2)
        least = max(self.electrode_diameter_mm / 1000, 1e-3)
        overlapping = np.argwhere(np.tril(distances < least, -1))
        if len(overlapping):
            i, j = overlapping[0]
            raise InputError(
                f"{sites.names[i]} and {sites.names[j]} are {1000 * distances[i, j]:.0f} mm apart, "
                "so their discs overlap. Choose another electrode or a smaller "
                "electrode_diameter_mm.",
                self._keys()[i],
            )

    def _currents(self, times: np.ndarray) -> np.ndarray:
        currents = []
        for name, drive in self.drives.items():
            with under("drives", name):
                currents.append(1e-6 * self.current_ua * drive.amplitude * drive.at(times))
        returning = [-sum(currents) / len(self.returns) for _ in self.returns]
        return np.array(currents + returning)

    def _solved(self, scene: Scene, placements: np.ndarray, points: np.ndarray) -> np.ndarray:
        """``(placement, point, electrode − 1)``: volts for 1 A from each electrode to the last."""
        head = scene.head
        diameter = self.electrode_diameter_mm / 1000
        if self.solver == "simnibs":
            with under("solver"):
                return simnibs_solver.scalp_fields(head, placements, diameter, points, scene.notes)
        volume = head.volume()
        scalp, nodes = volume.boundary
        sampling = scalp.interpolation(points)
        fields = (tdcs_fields(volume, head.conductivities, each, diameter) for each in placements)
        return np.array([sampling @ field[nodes] for field in fields])

    def _imported(self, scene: Scene, points: np.ndarray) -> np.ndarray:
        """``(point, run)`` in volts."""
        columns = []
        with progress.step("Reading SimNIBS's results", len(self.fields)) as advance:
            for i, run in enumerate(self.fields):
                with under("fields", i, "file"):
                    result = simnibs.read_result(Path(run.file))
                    scalp, volts = simnibs.on_scalp(result)
                    _require_on(scalp, scene.cap)
                stated_ua = run.currents_ua.values()
                name = f"fields.{i} ({Path(run.file).name})"
                scene.notes.extend(check_stated_currents(result, stated_ua, scene.head, name))
                columns.append(scalp.interpolation(points) @ volts)
                advance(1)
        return np.column_stack(columns)

    def _weights(self, currents: np.ndarray) -> np.ndarray:
        """``(run, electrode)``: the mix of the runs that carries the currents, per ampere."""
        stimulating = [canonical(name) for name in self._names()]
        in_runs = [canonical(name) for run in self.fields for name in run.currents_ua]
        names = list(dict.fromkeys(stimulating + in_runs))
        runs = np.zeros((len(names), len(self.fields)))
        for i, run in enumerate(self.fields):
            if not Path(run.file).is_file():
                raise InputError(f"there is no file '{run.file}'.", ("fields", i, "file"))
            for name, current in run.currents_ua.items():
                runs[names.index(canonical(name)), i] += 1e-6 * current
        columns = [names.index(name) for name in stimulating]
        wanted = np.eye(len(names))[:, columns]
        weights = np.linalg.pinv(runs, rtol=1e-5) @ wanted
        errors = np.abs((runs @ weights - wanted) @ currents).max(axis=1)
        if errors.max() > 1e-5 * np.abs(currents).max():
            raise InputError(
                f"no mix of these runs gives the currents asked for: {1e6 * errors.max():.3g} µA "
                f"would be wrong at {names[errors.argmax()]}. n electrodes need n − 1 runs.",
                ("fields",),
            )
        return weights

    def _names(self) -> list[str]:
        """The stimulating electrodes' names: the drives, and then the returns."""
        return [*self.drives, *self.returns]

    def _keys(self) -> list[Key]:
        """Where each of `_names` was typed."""
        drives: list[Key] = [("drives", name) for name in self.drives]
        returns: list[Key] = [("return",) for _ in self.returns]
        return drives + returns

    def _sites(self, scene: Scene) -> Cap:
        cap = scene.cap
        names = self._names()
        found = [cap.find(name) for name in names]
        if self.fields:  # The runs have their own electrodes, which may have any names.
            positions = [np.full(3, np.nan) if i is None else cap.positions[i] for i in found]
            return Cap(tuple(names), np.array(positions))
        if None in found:
            standard = fit_cap(builtin_layout(TEN_FIVE), scene.head, "auto", [])
            cap = Cap(cap.names + standard.names, np.vstack([cap.positions, standard.positions]))
        chosen = []
        for name, key in zip(names, self._keys(), strict=True):
            with under(*key):
                chosen.append(cap.index(name))
        return cap.picked(chosen)


def _drawn_from_all(to_last: np.ndarray) -> np.ndarray:
    """Turn fields to the last electrode into fields for 1 A in at each, drawn equally from all."""
    patterns = np.pad(to_last, ((0, 0), (0, 1)))
    return patterns - patterns.mean(axis=1, keepdims=True)


def _require_on(scalp: Surface, cap: Cap) -> None:
    distances = np.abs(scalp.depths(cap.positions))
    if distances.max() > simnibs.FARTHEST_ELECTRODE:
        farthest = cap.names[distances.argmax()]
        raise InputError(
            f"is of another head: {farthest} is {1000 * distances.max():.0f} mm from its "
            "scalp. Set head.mesh to the mesh that SimNIBS ran on."
        )
