"""Stratified Datalog, and adapters to the engines that run it. Nothing here knows RBAC."""
