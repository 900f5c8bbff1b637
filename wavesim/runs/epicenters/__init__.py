"""The study of bioRxiv 242412: a radial wave from each of 28 epicenters, left and bilateral."""

from wavesim.runs.epicenters.study import run_epicenters

__all__ = ["run_epicenters"]
