"""The one path by which base relations are written: draft, edit, judge."""
