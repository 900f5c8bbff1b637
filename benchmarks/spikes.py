"""Where 60 spikes are placed by the extremum of U, and by a dipole fit.

They are made on a cortex of 81,924 vertices and estimated on the template's 20,484, as recorded
and after the low-pass of Slater et al.

python benchmarks/spikes.py
"""

import numpy as np
import pandas as pd
from measure import fine_cortex, print_table
from scipy import stats

import wavesim
from wavesim.head.dipole_fit import fit_dipoles
from wavesim.head.template import template_head

COUNT = 60
LOW_PASS_HZ = 30
SHALLOW_MM = 20
COLUMNS = ["x_mm", "y_mm", "z_mm"]
KINDS = ("source", "sink")


def simulate_spikes(head):
    rng = np.random.default_rng(0)
    epicenters = {
        f"{side} {vertex}": {
            "generators.0.hemisphere": side,
            "generators.0.epicenter_mm": 1000 * cortex.vertices[vertex],
        }
        for side, cortex in head.cortex.items()
        for vertex in rng.choice(len(cortex.vertices), COUNT // 2, replace=False)
    }
    changes = {
        "head.cortex": fine_cortex(),
        "noise": {"sensor": {}, "background": {}, "snr_db": 15},
        "conditions": epicenters,
    }
    return wavesim.simulate("cortical-spike", changes)


def places_on_the_cortex(sim):
    """By name, ``(trial, 3)`` in mm."""
    spikes = pd.concat(
        wavesim.analyze(sim, space="cortex", spike={}, events=[trial.condition]).spikes
        for trial in sim.truth.trials
    )
    return {
        f"U, true activity, {kind}": spikes.loc[spikes["kind"] == kind, COLUMNS].to_numpy()
        for kind in KINDS
    }


def places_from_eeg(epochs, head, electrodes):
    """By name, ``(trial, 3)`` in mm. NaN where the power peaks at an end of the trial."""
    spikes = wavesim.analyze(epochs, space="estimate", spike={}).spikes
    places = {}
    for kind in KINDS:
        by_trial = spikes[spikes["kind"] == kind].set_index("trial")
        places[f"U, estimate, {kind}"] = by_trial[COLUMNS].reindex(range(COUNT)).to_numpy()
    data = epochs.get_data()
    peaks = data[np.arange(COUNT), :, data.std(axis=1).argmax(axis=1)]
    places["Dipole fit"] = 1000 * fit_dipoles(head, electrodes, peaks)[0]
    return places


def error_row(name, errors_mm, is_shallow):
    lower, median, upper = np.nanquantile(errors_mm, [0.25, 0.5, 0.75])
    return [
        name,
        f"{median:.1f}",
        f"{lower:.1f}–{upper:.1f}",
        f"{np.nanmax(errors_mm):.0f}",
        f"{np.nanmedian(errors_mm[is_shallow]):.1f}",
        f"{np.nanmedian(errors_mm[~is_shallow]):.1f}",
    ]


def print_change(name, changes_mm):
    """Of the error, spike by spike."""
    p_value = stats.wilcoxon(changes_mm, nan_policy="omit").pvalue
    print(
        f"{name}: the low-pass brings {(changes_mm < 0).sum()} nearer and takes "
        f"{(changes_mm > 0).sum()} farther (Wilcoxon p = {p_value:.2g}); "
        f"{np.isnan(changes_mm).sum()} are not found."
    )


def main():
    head = template_head()
    sim = simulate_spikes(head)
    electrodes = sim.truth.positions_mm / 1000
    epicenters_mm = np.array(
        [trial.generators[0].sources["epicenters_mm"][0] for trial in sim.truth.trials]
    )
    is_shallow = 1000 * head.shells[0].depths(epicenters_mm / 1000) < SHALLOW_MM

    # MNE's default FIR filter would be longer than these trials.
    low_passed = sim.epochs.copy().filter(None, LOW_PASS_HZ, method="iir", verbose="error")
    recorded = places_from_eeg(sim.epochs, head, electrodes)
    filtered = places_from_eeg(low_passed, head, electrodes)
    places = places_on_the_cortex(sim)
    for name in recorded:
        places[name] = recorded[name]
        places[f"{name}, low-pass"] = filtered[name]
    errors_mm = {name: np.linalg.norm(at - epicenters_mm, axis=1) for name, at in places.items()}

    print_table(
        ["Located by", "Median", "Quartiles", "Worst", "Median, shallow", "Median, deep"],
        [error_row(name, errors, is_shallow) for name, errors in errors_mm.items()],
    )
    print(f"{is_shallow.sum()} of {COUNT} are within {SHALLOW_MM} mm of the inner skull.")
    for name in recorded:
        print_change(name, errors_mm[f"{name}, low-pass"] - errors_mm[name])


if __name__ == "__main__":
    main()
