"""The `monitor` function and its result: reading, monitoring and reporting, joined."""
