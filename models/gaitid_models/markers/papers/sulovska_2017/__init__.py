"""Sulovská et al. 2017: functional data analysis of markers."""
