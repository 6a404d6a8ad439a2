"""Accelerometers on a serial port: text lines and WitMotion frames."""
