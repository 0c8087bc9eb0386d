"""Patterns, which stand for many operations or objects."""

from .index import PatternIndex
from .pattern import Pattern, escaped, example, parts_of
from .spellings import from_spelling, spelling

__all__ = ["Pattern", "PatternIndex", "escaped", "example", "from_spelling", "parts_of", "spelling"]
