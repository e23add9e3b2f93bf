"""The seasonal baseline: a forecast from earlier years, and a statistic on its errors."""
