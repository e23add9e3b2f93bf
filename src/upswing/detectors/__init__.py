"""Stopping rules and their state."""
