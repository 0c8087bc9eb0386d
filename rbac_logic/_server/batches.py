"""Several evaluations in one request."""

from typing import Any

from ..errors import InvalidArgumentError
from .decider import Decide, failed
from .messages import EVALUATION, Batch, Decision, Evaluation

Outcome = tuple[Evaluation | None, Decision]

_NARROWING = {"session", "roles"}
_STOPS_AT = {"execute_all": None, "deny_on_first_deny": False, "permit_on_first_permit": True}


def run_batch(batch: Batch, decide: Decide) -> list[Outcome]:
    """In order, up to the decision that ends it. A malformed item is a denial, with no request."""
    stop = _STOPS_AT[(batch.get("options") or {}).get("evaluations_semantic", "execute_all")]
    outcomes: list[Outcome] = []
    for item in batch["evaluations"] or ():
        try:
            request = EVALUATION.checked(_with_defaults(item, batch))
        except InvalidArgumentError as error:
            outcomes.append((None, failed(error)))
        else:
            outcomes.append((request, decide(request)))
        if outcomes[-1][1]["decision"] is stop:
            break
    return outcomes


def _with_defaults(item: object, defaults: Any) -> object:
    """An item's subject, action or resource replaces the default whole."""
    if not isinstance(item, dict):
        return item
    merged = {}
    for key in ("subject", "action", "resource", "context"):
        own, default = item.get(key), defaults.get(key)
        if own is None:
            if default is not None:
                merged[key] = default
        elif key == "context" and isinstance(own, dict) and _NARROWING.isdisjoint(own):
            # Otherwise an item that only adds a time or an address would escape the session.
            narrowing = {
                name: value for name, value in (default or {}).items() if name in _NARROWING
            }
            merged[key] = {**narrowing, **own}
        else:
            merged[key] = own
    return merged
