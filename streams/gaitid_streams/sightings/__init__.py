"""The second agent: final walks, keyed by home, become sightings."""
