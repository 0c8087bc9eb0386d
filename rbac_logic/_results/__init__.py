"""What the analyses return: typed values that also give themselves as text, JSON and HTML."""
