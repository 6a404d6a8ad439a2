"""Fits stride-match and the wear session, and measures them with each source held out."""
