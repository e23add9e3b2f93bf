"""Judging a live stream line by line, for `upswing watch`."""
