"""Which columns are an accelerometer's, in a file or on a serial line. Plain arrays, no I/O."""
