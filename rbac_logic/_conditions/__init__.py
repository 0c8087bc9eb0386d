"""What follows `when`: its tree, and its value for a request."""
