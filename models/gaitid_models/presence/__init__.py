"""Who is home, and how sure that is: a belief for each person, from what the home has seen."""
