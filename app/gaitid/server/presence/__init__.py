"""Who is where: from history to beliefs, and on to those who watch."""
