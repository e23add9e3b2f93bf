"""Rows that say when they were reported: their totals so far, and how those came in."""
