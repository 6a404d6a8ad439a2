"""Measuring a method on labelled recordings, through the same core that runs in the stream."""
