"""What Home Assistant is told, and the connection to its broker."""
