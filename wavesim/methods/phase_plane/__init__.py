"""A plane fitted to the phases, against shuffled electrodes."""
