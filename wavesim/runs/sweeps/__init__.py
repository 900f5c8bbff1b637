"""Many runs of one scenario, with one table of results."""

from wavesim.runs.sweeps.schedule import sweep

__all__ = ["sweep"]
