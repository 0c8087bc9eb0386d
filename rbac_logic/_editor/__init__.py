"""The language server, and colours for other tools."""
