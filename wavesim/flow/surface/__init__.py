"""Optical flow, its critical points and its Hodge decomposition on triangle meshes."""
