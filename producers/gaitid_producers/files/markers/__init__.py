"""What the readers of marker files share."""
