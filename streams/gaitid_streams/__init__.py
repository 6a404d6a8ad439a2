"""Wire formats, topics, the Faust worker, the Redis gallery cache and metrics."""
