"""Rises that are spread over neighbouring places.

`counts` lays the places side by side, and weighs each step by the whole map. `scan` finds each
step's best zones for the changes in `rises`, `threshold` says which are in alarm, and `numbering`
follows a cluster from step to step. `run` joins them, and makes the table.
"""
