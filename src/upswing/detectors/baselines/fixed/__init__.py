"""A fixed baseline: a level fitted to one quiet period, and a GLR CuSum after it."""
