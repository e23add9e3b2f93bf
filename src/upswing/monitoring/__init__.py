"""Baselines, episodes, many series and the run history."""
