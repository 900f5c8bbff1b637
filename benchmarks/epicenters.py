"""The 28-epicenter study on three cortices, and with distances along the mesh's edges.

The direction of the bilateral waves is also measured in three ways that do not use the classifier.

python benchmarks/epicenters.py
"""

import tempfile

import numpy as np
import pandas as pd
from measure import fine_cortex, in_process, print_table
from scipy import stats

import wavesim
from wavesim.formats.meshes import write_gifti
from wavesim.head.template import template_head

LEFT = slice(0, 28)
BILATERAL = slice(28, 56)
#: The first rows of the table.
ALPHA = slice(0, 14)
#: Of the GSN-HydroCel-129, from the back to the front.
MIDLINE = ["E75", "E72", "E62", "E55", "Cz", "E6", "E11", "E16", "E15", "E17"]
#: A longer step of the maximum, in electrodes, is a jump to another peak.
LONGEST_STEP = 2


def study(folder, changes):
    """Its seconds, and its output."""
    keys = [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
    seconds = in_process("-m", "wavesim", "epicenters", "-q", "-o", folder, "--overwrite", *keys)[0]
    return seconds, wavesim.load(folder)


def cortex_keys(files):
    return {f"head.cortex.{side}": file for side, file in files.items()}


def mirrored_cortex(folder):
    left = template_head().cortex["left"]
    files = {side: f"{folder}/{side}.gii" for side in ("left", "right")}
    write_gifti(files["left"], left.vertices, left.faces)
    write_gifti(files["right"], left.vertices * [-1, 1, 1], left.faces[:, ::-1])
    return files


def class_signs(classes):
    """+1 for front to back, −1 for back to front and 0 for neither, as in the other measures."""
    return classes.str.removeprefix("2").map({"FO": 1, "OF": -1}).fillna(0).to_numpy()


def lag_sign(volts):
    """From one cycle of ``(midline electrode, t)``: whether each leads the one behind it."""
    phasors = np.fft.rfft(volts)[:, 1]
    return np.sign(np.vdot(phasors[:-1], phasors[1:]).imag)


def maximum_sign(volts):
    """From the same: which way the maximum goes, from electrode to electrode."""
    places = volts.argmax(axis=0)
    steps = np.roll(places, -1) - places
    return -np.sign(steps[np.abs(steps) <= LONGEST_STEP].sum())


def dipole_sign(trial):
    """Whether the summed dipole, a cos ωt + b sin ωt, turns from the front over the top."""
    a, b = trial.generators[0].sources["moments_am"].sum(axis=0).T
    return np.sign(np.cross(a, b)[0])


def directions(output):
    """A row for each bilateral wave, and a column of signs for each measure."""
    midline = output.epochs.get_data(MIDLINE)[BILATERAL]
    measures = {
        "Class": class_signs(output.table("epicenters")["both_class"]),
        "Phase lag along the midline": [lag_sign(volts) for volts in midline],
        "Path of the midline's maximum": [maximum_sign(volts) for volts in midline],
        "Turn of the summed dipole": [dipole_sign(t) for t in output.truth.trials[BILATERAL]],
    }
    return pd.DataFrame(measures)


def split(signs):
    return f"{(signs > 0).sum()} : {(signs < 0).sum()}"


def print_directions(outputs):
    found = {name: directions(output) for name, output in outputs.items()}
    paper = class_signs(outputs["Template"].table("epicenters")["paper_both_class"])
    rows = []
    for measure in found["Template"]:
        theirs = split(paper[ALPHA]) if measure == "Class" else ""
        rows.append([measure, theirs, *(split(each[measure][ALPHA]) for each in found.values())])
    lags = [each["Phase lag along the midline"] for each in found.values()]
    rows.append(["Lags with the paper's direction, of 28", "", *((s == paper).sum() for s in lags)])
    rows.append(["Lags with the template's, of 28", "", *((s == lags[0]).sum() for s in lags)])
    print_table(["", "The paper's table", *found], rows)

    classed = pd.concat(found.values()).query("Class != 0")
    for measure in classed.columns[1:]:
        agreeing = (classed[measure] == classed["Class"]).sum()
        print(f"{measure}: agrees with {agreeing} of the {len(classed)} classes FO and OF")
    for source, count in (("text", 10), ("table", int((paper[ALPHA] > 0).sum()))):
        print(f"The paper's {source}: {count} of 14, p = {stats.binomtest(count, 14).pvalue:.2f}")


def print_agreement(coarse, fine):
    a = coarse.table("epicenters")
    b = fine.table("epicenters")
    for side, trials in (("left", LEFT), ("both", BILATERAL)):
        pairs = zip(coarse.epochs.get_data()[trials], fine.epochs.get_data()[trials], strict=True)
        alike = [np.corrcoef(one.ravel(), other.ravel())[0, 1] for one, other in pairs]
        print(
            f"{side}, template against fine: "
            f"{(a[f'{side}_class'] == b[f'{side}_class']).sum()} classes "
            f"agree, peaks r = {a[f'{side}_uv'].corr(b[f'{side}_uv']):.2f}, EEG "
            f"median r = {np.median(alike):.2f}"
        )


def main(folder):
    variants = {
        "Template": {},
        "Fine": cortex_keys(fine_cortex()),
        "Mirrored": cortex_keys(mirrored_cortex(folder)),
        "Edges": {"generators.0.geodesic": "graph"},
    }
    study(f"{folder}/0", {})
    runs = {name: study(f"{folder}/{name}", changes) for name, changes in variants.items()}
    print(f"On a warm cache: {runs['Template'][0]:.0f} s")
    outputs = {name: output for name, (_, output) in runs.items()}
    figures = {
        (name, side): of_side
        for name, output in outputs.items()
        for side, of_side in output.summary["epicenters"].items()
    }
    print(pd.DataFrame(figures).round(3).to_string(), end="\n\n")
    print_directions(outputs)
    print_agreement(outputs["Template"], outputs["Fine"])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(temporary)
