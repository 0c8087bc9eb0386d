"""Patterns, which stand for many operations or objects."""

from .index import PatternIndex
from .pattern import Pattern, example
from .spellings import from_spelling, spelling

__all__ = ["Pattern", "PatternIndex", "example", "from_spelling", "spelling"]
