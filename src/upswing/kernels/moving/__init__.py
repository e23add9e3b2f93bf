"""The moving baseline: each onset is compared with the steps just before it."""
