"""Kubernetes' Roles, ClusterRoles and their bindings, in."""
