"""The default method for worn sensors."""
