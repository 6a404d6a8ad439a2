"""Sample types, walking detection, methods and evaluation. Nothing here does I/O."""
