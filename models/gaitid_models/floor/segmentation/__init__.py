"""From samples to strides."""
