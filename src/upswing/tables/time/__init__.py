"""Stage 3: what the time cells mean, and the evenly spaced steps that they fall on."""
