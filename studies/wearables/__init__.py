"""Fits stride-match and the wearing, and measures them with each source held out."""
