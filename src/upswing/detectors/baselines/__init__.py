"""Detectors that learn what is expected from the data: moving, seasonal and fixed baselines."""
