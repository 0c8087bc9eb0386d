"""The policy that RBAC_POLICY names."""

import os
import threading

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.signals import setting_changed
from django.dispatch import receiver

from .._policy.opener import is_url
from .._policy.policy import Policy
from .._policy.stored import StoredPolicy

_opened: dict[str, Policy] = {}
_opening = threading.Lock()


def get_policy() -> Policy:
    """The policy of this process. A file is read once, and a store is followed.

    Raises ImproperlyConfigured without RBAC_POLICY, and what `Policy.load` or `Policy.open` does.
    """
    place = _place()
    if isinstance(place, Policy):
        return place
    if place not in _opened:
        with _opening:
            if place not in _opened:
                _opened[place] = Policy.open(place) if is_url(place) else Policy.load(place)
    return _opened[place]


def is_a_file() -> bool:
    place = _place()
    return isinstance(place, str) and not is_url(place)


def _place() -> Policy | str:
    place = getattr(settings, "RBAC_POLICY", None)
    if isinstance(place, str | os.PathLike):
        return os.fsdecode(place)
    if not isinstance(place, Policy):
        raise ImproperlyConfigured("set RBAC_POLICY to a policy file, a store's URL or a Policy")
    return place


@receiver(setting_changed)
def _forget(setting: str, **_: object) -> None:
    while setting == "RBAC_POLICY" and _opened:
        if isinstance(policy := _opened.popitem()[1], StoredPolicy):
            policy.close()
