"""The sums λ(onset, θ) where the law before the change is known, as in the paper."""
