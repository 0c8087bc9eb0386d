"""Several evaluations in one request."""

from collections.abc import Iterable
from typing import Any

from ..errors import InvalidArgumentError
from .decider import Decide, failed
from .messages import EVALUATION, Batch, Decision, Evaluation
from .places import Places

Object = dict[str, Any]
Outcome = tuple[Evaluation | None, Decision]

_NARROWING = {"session", "roles"}
_STOPS_AT = {"execute_all": None, "deny_on_first_deny": False, "permit_on_first_permit": True}


def run_batch(batch: Batch, decide: Decide, places: Places) -> list[Outcome]:
    """In order, up to the decision that ends it. A malformed item is a denial, with no request."""
    stop = _STOPS_AT[(batch.get("options") or {}).get("evaluations_semantic", "execute_all")]
    outcomes: list[Outcome] = []
    for item in batch["evaluations"] or ():
        try:
            request = EVALUATION.checked(_with_defaults(item, batch, places))
        except InvalidArgumentError as error:
            outcomes.append((None, failed(error)))
        else:
            outcomes.append((request, decide(request)))
        if outcomes[-1][1]["decision"] is stop:
            break
    return outcomes


def _with_defaults(item: object, defaults: Any, places: Places) -> object:
    """An item's subject, action or resource replaces the default whole."""
    if not isinstance(item, dict):
        return item
    merged = {}
    for key in ("subject", "action", "resource", "context"):
        own, default = item.get(key), defaults.get(key)
        if own is None:
            if default is not None:
                merged[key] = default
        elif key == "context" and isinstance(own, dict) and default:
            is_same_subject = _id_of(merged.get("subject")) == _id_of(defaults.get("subject"))
            merged[key] = _narrowed(own, default, places if is_same_subject else [places.scope])
        else:
            merged[key] = own
    return merged


def _id_of(subject: object) -> object:
    return subject.get("id") if isinstance(subject, dict) else None


def _narrowed(own: Object, default: Object, paths: Iterable[str]) -> Object:
    """Otherwise an item that only adds an address would escape the session, scope or groups."""
    if _NARROWING.isdisjoint(own):
        own = {**{name: default[name] for name in _NARROWING if name in default}, **own}
    for path in paths:
        if path.startswith("context."):
            own = _filled(own, default, path.split(".")[1:])
    return own


def _filled(own: Object, default: Object, steps: list[str]) -> Object:
    """With the default's value at that path, unless it has its own."""
    key, *rest = steps
    mine, theirs = own.get(key), default.get(key)
    if theirs is None or not (mine is None or (rest and isinstance(mine, dict))):
        return own
    if rest and isinstance(theirs, dict):
        theirs = _filled(mine or {}, theirs, rest)
    return {**own, key: theirs}
