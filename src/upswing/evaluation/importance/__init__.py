"""Importance sampling, for false alarms too rare to wait for."""
