"""What every stage shares: a table of cells, and how numbers, dates and names are spelt."""
