"""The ways in which a window's sums λ(onset, θ) become one number."""

MAXIMUM = 0  # the largest over onsets and θ
MIXTURE = 1  # the largest over onsets of the sum over θ
TOTAL = 2  # the sum over onsets and θ

IMPOSSIBLE = -1e305  # log 0, kept finite so that no sum turns into NaN
