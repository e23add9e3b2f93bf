"""Simulated paths, run in seeded units until a figure is precise enough."""
