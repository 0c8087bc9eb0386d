"""The role hierarchy as DOT, Mermaid and SVG."""
