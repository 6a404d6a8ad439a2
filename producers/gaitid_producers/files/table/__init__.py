"""From bytes to the rows, headings and numbers of a table."""
