"""A simulated household on simulated devices, for trying gaitid out."""
