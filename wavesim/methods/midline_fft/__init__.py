"""The 2D spectrum of the midline electrodes."""
