"""How much and how somebody walks: steps, bouts, days, and changes from their usual range."""
