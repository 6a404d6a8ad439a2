"""The sensors' health and latest signal."""
