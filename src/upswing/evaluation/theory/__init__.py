"""The growth function, the bounds and the conditions of the paper."""
