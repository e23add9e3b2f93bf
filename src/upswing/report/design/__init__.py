"""The output of `upswing design`."""
