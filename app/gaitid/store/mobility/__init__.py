"""Each person's walking, day by day, and the bouts that it is summed up from."""
