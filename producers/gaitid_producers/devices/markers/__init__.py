"""Motion-capture devices, and what they share with the marker file readers."""
