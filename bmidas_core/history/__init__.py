"""What was known on any day, from a table of series, date, known-on day and value."""
