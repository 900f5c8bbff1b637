"""Optical flow and its patterns, with Properties 1 and 2 of Volpert et al."""
