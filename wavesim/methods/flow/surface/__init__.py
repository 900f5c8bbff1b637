"""The flow on the curved scalp and on the cortex, and spikes (Slater et al.)."""
