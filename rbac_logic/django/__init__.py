"""Django's permissions and querysets, decided by the policy that the setting RBAC_POLICY names."""

from ._asking import has_access, permitted, permitted_for
from ._backend import PolicyBackend
from ._changes import on_commit, set_roles
from ._requests import policy_middleware
from ._settings import get_policy

__all__ = [
    "PolicyBackend",
    "get_policy",
    "has_access",
    "on_commit",
    "permitted",
    "permitted_for",
    "policy_middleware",
    "set_roles",
]
