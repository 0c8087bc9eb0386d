"""Policies from and to other systems. Nothing here widens or drops access silently."""
