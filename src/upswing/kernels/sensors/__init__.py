"""Sensor readings: a few simple measures, each judged against a model and its own past."""
