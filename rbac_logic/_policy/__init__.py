"""The Policy class, and the shared state behind it."""
