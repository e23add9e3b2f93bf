"""The three ways to know what is expected: moving, seasonal and fixed."""
