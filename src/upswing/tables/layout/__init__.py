"""Stage 2: which columns hold the time, the values and the names, and which rows are data."""
