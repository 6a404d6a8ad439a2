"""Scripts that fit the shipped parameters and make the tables in docs/."""
