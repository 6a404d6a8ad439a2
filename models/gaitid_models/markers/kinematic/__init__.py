"""The default method for markers and skeletons."""
