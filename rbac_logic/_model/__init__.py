"""Base facts, the rules over them, and what makes a state valid."""
