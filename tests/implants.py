"""Contacts on a round brain for tests: single devices, seeded random implants, and their files."""

import json
from dataclasses import dataclass

import mne
import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from wavesim.signals.channels import Coordinates, PositionSources
from wavesim.signals.grids import locate_grid

RADIUS = 0.07
STEMS = ("G", "OF", "AT", "MST", "PS", "IH", "LD", "RD")
NAMINGS = ("by device", "one stem", "lettered rows")


def patch(rows, columns, pitch=0.01, middle=(0, 0), turn=0.0, radius=RADIUS):
    """Lay a grid or a strip on a sphere. Its middle is in metres of arc from the top."""
    row, column = np.indices((rows, columns)).reshape(2, -1)
    flat = pitch * (column - column.mean() + 1j * (row - row.mean())) * np.exp(1j * turn)
    angles = np.abs(flat) / radius
    across = np.sinc(angles / np.pi) * flat
    points = np.column_stack([across.real, across.imag, radius * np.cos(angles)])
    return Rotation.from_rotvec(np.array([-middle[1], middle[0], 0]) / radius).apply(points)


@dataclass
class RandomImplant:
    names: list[str]
    points: np.ndarray
    #: The names of the contacts of each grid, the largest first.
    grids: list[set[str]]


def random_implant(seed, naming, jitter=0.05, missing=0.05):
    """Make one or two grids, with strips and shafts that come to 1.5 spacings from them.

    ``jitter`` is the SD of each coordinate in spacings, and ``missing`` the share of contacts lost.
    """
    rng = np.random.default_rng(seed)
    pitch = rng.choice([0.004, 0.005, 0.01, 0.01])
    shapes = [tuple(rng.choice([4, 5, 6, 8], 2))]
    parts = [patch(*shapes[0], pitch)]
    others = [(4, 4)] * int(rng.random() < 0.4 and np.prod(shapes[0]) > 20)
    others += [(rng.choice([1, 1, 1, 2]), rng.choice([4, 6, 8])) for _ in range(rng.integers(5))]
    for shape in others:
        for _ in range(200):
            turn = rng.choice([0, np.pi / 2, rng.uniform(0, 2 * np.pi)])
            part = patch(*shape, 0.01, rng.uniform(-0.1, 0.1, 2), turn)
            if 0.015 < KDTree(np.vstack(parts)).query(part)[0].min() < 0.025:
                parts.append(part)
                shapes.append(shape)
                break
    for _ in range(rng.integers(3)):
        (entry,) = patch(1, 1, middle=rng.uniform(-0.08, 0.08, 2))
        parts.append(np.outer(1 - (0.005 + 0.005 * np.arange(8))[::-1] / RADIUS, entry))
        shapes.append((1, 8))
    names, points, devices = [], [], []
    for device in rng.permutation(len(parts)):
        part, columns = parts[device], shapes[device][1]
        step = np.linalg.norm(part[1] - part[0])
        for index, point in enumerate(part + rng.normal(0, jitter * step, part.shape)):
            name = f"{STEMS[device]}{index + 1}"
            if naming == "one stem":
                name = f"iEEG{len(names) + 1}"
            elif naming == "lettered rows" and device == 0:
                name = f"G_{'ABCDEFGH'[index // columns]}{index % columns + 1}"
            names.append(name)
            points.append(point)
            devices.append(device)
    kept = np.flatnonzero(rng.random(len(names)) >= missing)
    grids = [
        {names[index] for index in kept if devices[index] == device}
        for device, shape in enumerate(shapes)
        if min(shape) > 2
    ]
    turn = Rotation.from_quat(rng.normal(size=4))
    return RandomImplant([names[i] for i in kept], turn.apply(np.array(points)[kept]), grids)


def numbered(stem, points):
    return {f"{stem}{number}": point for number, point in enumerate(points, 1)}


def located(places, grid=None, unit="auto", file=None, **sources):
    """Locate the grid of ECoG channels that have these positions. Give the notes too."""
    info = mne.create_info(list(places), 100, "ecog")
    for channel, place in zip(info["chs"], places.values(), strict=True):
        channel["loc"][:3] = place
    notes = []
    stated = PositionSources(coordinates=Coordinates(unit=unit), **sources)
    return locate_grid(info, stated, grid, notes, file), notes


def write_bids(folder, places, electrodes=(), channels=(), system="Other", unit="mm", scale=1000):
    """Write the sidecars, with further columns. Return the path of ``electrodes.tsv``."""
    table = pd.DataFrame(scale * np.array(list(places.values())), list(places), list("xyz"))
    path = folder / "sub-01_electrodes.tsv"
    table.assign(**dict(electrodes)).to_csv(path, sep="\t", index_label="name", na_rep="n/a")
    of_channels = table[[]].assign(units="uV", **dict(channels))
    of_channels.to_csv(folder / "sub-01_task-a_channels.tsv", sep="\t", index_label="name")
    about = {"iEEGCoordinateSystem": system, "iEEGCoordinateUnits": unit or "n/a"}
    (folder / "sub-01_coordsystem.json").write_text(json.dumps(about))
    return path
