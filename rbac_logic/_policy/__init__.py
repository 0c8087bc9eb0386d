"""The Policy class: a facade over a state."""
