"""Slow definitions of what the kernels compute, as `docs/method.md` gives them."""
