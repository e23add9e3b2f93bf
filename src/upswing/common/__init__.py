"""Errors, array types and safe file writing, used by every layer."""
