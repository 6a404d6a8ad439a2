"""Hang et al. 2011: an accelerometer on the knee."""
