"""The kinds of critical point, and their codes."""

KINDS = ("source", "sink", "spiral_out", "spiral_in", "saddle")
SOURCE, SINK, SPIRAL_OUT, SPIRAL_IN, SADDLE = range(5)

OUTWARD = [SOURCE, SPIRAL_OUT]
INWARD = [SINK, SPIRAL_IN]
SPIRALS = [SPIRAL_OUT, SPIRAL_IN]
