"""The stream worker: a Faust agent that turns sample frames into decisions."""
