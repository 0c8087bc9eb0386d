"""Casbin's models and rules, in and out."""
