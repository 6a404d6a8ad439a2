"""Sun and Yuao 2012: an accelerometer on the ankle."""
