"""Settings that change while the server runs: following the file, and editing it."""
