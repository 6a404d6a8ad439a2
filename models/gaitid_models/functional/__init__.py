"""Functional data analysis of gait cycles, after Sulovská et al., Measurement, 2017.

Curves are rows of an array (curves, points) over 0 to 100% of the cycle. `groups` numbers each
row's person from 0, with no number left out.
"""
