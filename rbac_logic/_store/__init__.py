"""The durable store: facts and a log in SQLite or PostgreSQL, and a state that follows them."""
