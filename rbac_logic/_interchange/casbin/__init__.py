"""Casbin's ACL and RBAC models, in and out."""
