"""The default method for floors."""
