"""Families of noise, shapes of change, and the models that pair them."""
