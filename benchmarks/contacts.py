"""How often a grid, its unit and its outside are told from names and geometry alone."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from implants import NAMINGS, random_implant

from wavesim.formats.contacts import ListedContacts
from wavesim.formats.layout import UNITS, Layout
from wavesim.head.contact_devices import Implant
from wavesim.head.contact_units import in_metres
from wavesim.signals.grid_sides import grid_view

#: The tests use seeds below these.
SEEDS = range(1000, 1200)
#: The SD of each coordinate in spacings, and the share of contacts that are missing.
QUALITIES = ((0, 0), (0.05, 0.05), (0.1, 0.15))


def finds_the_grid(seed: int, naming: str, jitter: float, missing: float) -> bool:
    implant = random_implant(seed, naming, jitter, missing)
    devices = Implant(implant.names, implant.points, {}).devices()
    grids = [{implant.names[i] for i in each.contacts} for each in devices if each.is_grid]
    return implant.grids[0] in grids


def unit_and_side(seed: int, jitter: float, missing: float) -> tuple[bool, bool, bool]:
    """Whether all three units are told, and whether the outside is told rightly or wrongly."""
    implant = random_implant(seed, NAMINGS[0], jitter, missing)
    points = implant.points + np.random.default_rng(seed).uniform(-0.05, 0.05, 3)
    layout = Layout(dict(zip(implant.names, points, strict=True)))
    scaled = (layout.moved(lambda places, size=size: places / size) for size in UNITS.values())
    read = (in_metres(ListedContacts(each), "auto", []) for each in scaled)
    has_units = all(np.allclose(each.points, points) for each in read)
    in_grid = np.isin(implant.names, list(implant.grids[0]))
    view = grid_view(points[in_grid], points[~in_grid], layout, [])
    assert view.plane is not None
    is_outside = view.plane.axes[2] @ implant.points[in_grid].mean(axis=0) > 0
    return has_units, view.is_outside_known and is_outside, view.is_outside_known and not is_outside


if __name__ == "__main__":
    print(f"Of {len(SEEDS)}: jitter, missing | {' | '.join(NAMINGS)} | unit | outside | inside")
    for quality in QUALITIES:
        grids = [sum(finds_the_grid(s, naming, *quality) for s in SEEDS) for naming in NAMINGS]
        others = np.sum([unit_and_side(seed, *quality) for seed in SEEDS], axis=0)
        print(quality, *grids, *others, sep=" | ")
