"""When a pair of frames leaves the flow undetermined, on the grid and on a surface alike."""

#: A change or a gradient below this share of the other is taken for rounding error.
NEGLIGIBLE = 1e-6
#: Gradients count as parallel when their mean square across the main direction is below this
#: share of the total: an angular spread of √PARALLEL radians, or 1.8°.
PARALLEL = 1e-3
