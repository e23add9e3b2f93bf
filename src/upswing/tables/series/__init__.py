"""Stage 4: one record for each series and step, and from those the regular series."""
