"""The devices of a home: its sensors, running them, and phones' tokens."""
