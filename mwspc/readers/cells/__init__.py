"""What a piece of text means: a number, a duration, a date, or the name of a column."""
