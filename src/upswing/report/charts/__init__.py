"""What the chart of a series shows, and that chart in Matplotlib."""
