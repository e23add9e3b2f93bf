"""The map in the report: places by their status, and clusters with their charts."""
