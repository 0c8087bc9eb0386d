"""Questions about a policy as a whole. Each takes a snapshot and gives plain values."""
