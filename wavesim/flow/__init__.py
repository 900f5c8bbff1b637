"""The kernels: optical flow, critical points, tracks and the Hodge decomposition, on arrays."""
