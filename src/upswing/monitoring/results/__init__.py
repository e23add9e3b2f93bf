"""The results of all series as three tables, and what is new in them."""
