"""Live devices, one package each."""
