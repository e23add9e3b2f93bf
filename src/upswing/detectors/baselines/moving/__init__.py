"""The moving baseline: each possible onset is compared with the steps just before it."""
