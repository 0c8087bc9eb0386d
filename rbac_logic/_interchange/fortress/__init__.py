"""Apache Fortress load files."""
