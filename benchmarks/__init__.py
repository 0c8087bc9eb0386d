"""rbac-logic against its peers, in one run. See docs/performance.md."""
