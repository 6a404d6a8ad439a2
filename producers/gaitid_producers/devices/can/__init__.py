"""A floor of sensor tiles on a CAN bus. docs/floor-tiles.md specifies the frames."""
