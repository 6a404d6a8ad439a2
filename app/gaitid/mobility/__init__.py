"""Each person's days of walking: summing them up, reading them, and noticing a change."""
