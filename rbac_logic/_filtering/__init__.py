"""A request about all the rows of a table, as a filter that a database can apply."""
