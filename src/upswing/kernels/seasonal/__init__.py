"""The seasonal baseline: a forecast from earlier years, and sums of its errors."""
