"""A real SimNIBS against our FEM and the series for a sphere, before and after rescaling.

python benchmarks/simnibs_agreement.py
"""

import re
import tempfile
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from measure import REFERENCE, print_table
from known import RADII, centred, relative, sphere_scalp_potential
from meshing import ball_mesh, gmsh_bytes

import wavesim
from wavesim.head import simnibs_solver

SIGMAS = {3: 0.33, 4: 0.0041, 5: 0.33}


def simulated(head, solver):
    keys = {"head": head, "generators.0.solver": solver}
    return wavesim.simulate("tacs-two-frequencies", keys)


def unscaled(head):
    """The signals if SimNIBS is believed to have driven the 1 mA that it was asked for."""
    load = simnibs_solver._load
    with patch.object(simnibs_solver, "_load", lambda path: replace(load(path), current_a=1e-3)):
        return simulated(head, "simnibs")


def series(simulation, radii):
    generator = simulation.truth.trials[0].generators[0]
    places = simulation.truth.positions_mm
    sites = generator.sources["positions_mm"]
    fields = np.column_stack([sphere_scalp_potential(places, site, 0.01, radii) for site in sites])
    return centred(fields @ generator.waveforms.real)


def row(name, head, radii):
    rescaled = simulated(head, "simnibs")
    currents = re.search(r"it drove (.*?) mA", " ".join(rescaled.notes))[1]
    after, before, ours = (
        each.epochs.get_data()[0]
        for each in (rescaled, unscaled(head), simulated(head, "embedded"))
    )
    cells = [name, currents, f"{relative(before, ours):.1%}, {relative(after, ours):.1%}"]
    if radii is None:
        return [*cells, "", ""]
    exact = series(rescaled, radii)
    errors = f"{relative(before, exact):.1%}, {relative(after, exact):.1%}"
    return [*cells, errors, f"{relative(ours, exact):.1%}"]


def heads(folder):
    fiducials = {"lpa": [-93, 0, 0], "nasion": [0, 93, 0], "rpa": [93, 0, 0]}
    keys = {"conductivity_s_m": SIGMAS, "fiducials_mm": fiducials}
    yield "The template", "template", None
    yield "`sphere`", {"sphere": {}}, RADII
    test_sphere = REFERENCE / "simnibs" / "sphere3.msh"
    if test_sphere.exists():
        yield "SimNIBS's test sphere", keys | {"mesh": test_sphere}, np.array([0.085, 0.09, 0.095])
    for count in (2500, 700, 400, 150):
        path = folder / f"{count}.msh"
        path.write_bytes(gmsh_bytes(*ball_mesh(count), order="<"))
        yield f"A ball with {count:,} scalp nodes", keys | {"mesh": path}, RADII


if __name__ == "__main__":
    header = ["Head", "mA for 1 mA", "From our FEM", "From the series", "Our FEM from the series"]
    with tempfile.TemporaryDirectory() as name:
        print_table(header, [row(*head) for head in heads(Path(name))])
