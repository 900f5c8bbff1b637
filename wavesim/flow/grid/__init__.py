"""Optical flow and its critical points on a masked grid."""
