"""The currents that really flowed in a result of SimNIBS.

SimNIBS holds two electrodes at fixed potentials, and then scales the solution by an estimate of the
flux between them, which can be tens of percent off. The finite elements themselves conserve current
exactly: the stiffness matrix of the head times the potential is the current that enters each node.
Summed over the nodes that an electrode touches, that is the electrode's current, whatever the
electrode is made of, and however many solutions were added up.
"""

from collections.abc import Collection

import numpy as np

from wavesim.head.model import Head
from wavesim.head.simnibs import TissueMesh
from wavesim.head.tissues import SCALP_TAG, TISSUES

#: A stated current that is within this share of the largest one counts as right.
MAX_UNREPORTED_ERROR = 0.01


def channel_currents(result: TissueMesh, conductivities: dict[int, float]) -> dict[int, float]:
    """Amperes into the head, by SimNIBS's channel number. `conductivities` is in S/m by tag.

    A current is NaN if a conductivity or a potential under its electrode is unknown.
    """
    assert result.values is not None
    volume = result.volume
    currents = {}
    for channel, nodes in result.contact_nodes.items():
        is_touched = np.isin(volume.tetrahedra, nodes)
        elements = np.flatnonzero(is_touched.any(axis=1))
        hat_gradients = volume.hat_gradients(elements)
        volts = result.values[volume.tetrahedra[elements]]
        potential_gradients = np.einsum("ec,ecx->ex", volts, hat_gradients)
        contact_gradients = np.einsum("ec,ecx->ex", is_touched[elements], hat_gradients)
        sigmas = np.array([conductivities.get(tag, np.nan) for tag in volume.tissues[elements]])
        weights = sigmas * np.abs(volume.signed_sizes[elements])
        currents[channel] = float(weights @ np.vecdot(potential_gradients, contact_gradients))
    return currents


def electrodes_touch(result: TissueMesh) -> bool:
    """Whether two channels share a node, through which current would bypass the head."""
    nodes = [node for contact in result.contact_nodes.values() for node in contact]
    return len(set(nodes)) < len(nodes)


def check_stated_currents(
    result: TissueMesh, stated_ua: Collection[float], head: Head, name: str
) -> list[str]:
    """A note if other currents flowed in a user's result than the scenario states, or else none.

    The file holds no conductivities, so SimNIBS's defaults are assumed, with the scalp's taken from
    a head that is a mesh. A result that was saved without its electrodes cannot be checked.
    """
    sigmas = {tag: tissue.conductivity for tag, tissue in TISSUES.items()}
    if head.tissues:
        sigmas[SCALP_TAG] = float(head.conductivities[head.tissues.outermost])
    currents = channel_currents(result, sigmas)
    measured_ua = 1e6 * np.array(list(currents.values()))
    if len(currents) < 2 or electrodes_touch(result) or not np.isfinite(measured_ua).all():
        return []
    # Names are not in the file, so the currents are paired by size. Idle electrodes may be unnamed.
    count = max(len(measured_ua), len(stated_ua))
    measured, stated = (
        np.sort(np.pad(values, (0, count - len(values))))
        for values in (measured_ua, np.array(list(stated_ua)))
    )
    error = np.abs(measured - stated).max() / np.abs(stated).max()
    if error <= MAX_UNREPORTED_ERROR:
        return []
    rounded_ua = np.round(measured_ua, 1)
    rounded_ua[-1] = -rounded_ua[:-1].sum()  # Typed back in, they must sum to zero.
    by_channel = ", ".join(
        f"{current:+.1f} µA in channel {channel}"
        for channel, current in zip(currents, rounded_ua, strict=True)
    )
    return [
        f"The currents that flowed in {name} are up to {error:.0%} off its currents_ua: "
        f"{by_channel}. SimNIBS only estimates the current that it drives. The result was used as "
        "stated, so put these values in currents_ua to correct the signals. They assume a scalp of "
        f"{sigmas[SCALP_TAG]:g} S/m; if the run had another, give it in head.conductivity_s_m, "
        "with head.mesh."
    ]
