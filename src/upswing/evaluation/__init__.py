"""Simulation, calibration, the growth function and bounds."""
