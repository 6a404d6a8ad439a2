"""The devices of a home: running them, and phones' tokens."""
