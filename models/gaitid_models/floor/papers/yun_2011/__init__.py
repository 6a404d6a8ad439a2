"""Yun 2011: UbiFloorII."""
