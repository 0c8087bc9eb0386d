"""The roles and privileges of a live PostgreSQL database."""
