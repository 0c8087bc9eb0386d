"""Find the models that a request's body can reach through a REST framework serializer."""

import inspect
from collections.abc import Iterable, Iterator
from typing import Any

from django.db.models.base import ModelBase
from rest_framework.fields import HiddenField
from rest_framework.relations import ManyRelatedField, RelatedField
from rest_framework.serializers import BaseSerializer, ListSerializer, Serializer

from .._frameworks.django_models import is_declared
from ._saving import Reach


def reach_of(serializers: Iterable[Any], model: Any) -> Reach:
    """Returns the models that writable fields lead to, from serializers of `model`."""
    nested: set[Any] = set()
    linked: set[Any] = set()
    pending, seen = [(each, model) for each in serializers], set()
    while pending:
        serializer, owner = pending.pop()
        is_batch = isinstance(serializer, ListSerializer) and serializer.parent is None
        serializer = serializer.child if isinstance(serializer, ListSerializer) else serializer
        owner = _model_of(serializer) or owner
        # A serializer may nest itself without end.
        if not isinstance(serializer, Serializer) or (type(serializer), owner) in seen:
            continue
        seen.add((type(serializer), owner))
        # Each row of a batch is the body's own, as is the task that an action adds to a project.
        if is_batch or not _is_same_row(owner, model):
            nested.add(owner)
        for field in serializer.fields.values():
            if field.read_only or isinstance(field, HiddenField):
                continue
            relations = list(_relations(owner, field.source_attrs))
            if isinstance(field, Serializer | ListSerializer):
                inner = getattr(field, "child", field)
                target = _model_of(inner) or (relations[-1].related_model if relations else None)
                if field.source_attrs and target:
                    nested.add(target)
                pending.append((field, target or owner))
            elif isinstance(field, RelatedField | ManyRelatedField):
                chooser: Any = getattr(field, "child_relation", field)
                linked.add(getattr(chooser.queryset, "model", None))
            for step, relation in enumerate(relations, 1):
                # A relation is written at its far end if the key is there, or a column is named.
                is_reverse = not (relation.concrete or relation.many_to_many)
                is_written = is_reverse or step < len(field.source_attrs)
                (nested if is_written else linked).add(relation.related_model)
    return Reach(nested, {each for each in linked if each and is_declared(each)})


def saving_serializers() -> list[Any]:
    """Returns the serializers that are saving a body, further up the caller's stack.

    The REST framework has no hook for this, and a view may make any serializer by itself.
    """
    found, frame = [], inspect.currentframe()
    while frame:
        if frame.f_code.co_name in ("save", "create", "update"):
            owner = frame.f_locals.get("self")
            if isinstance(owner, BaseSerializer) and hasattr(owner, "initial_data"):
                found.append(owner)
        frame = frame.f_back
    return found


def _model_of(serializer: Any) -> Any:
    model = getattr(getattr(serializer, "Meta", None), "model", None)
    return model if isinstance(model, ModelBase) else None


def _is_same_row(one: Any, other: Any) -> bool:
    """Returns whether two models share a table, as proxies and subclasses do."""
    one, other = one._meta.concrete_model, other._meta.concrete_model
    return issubclass(one, other) or issubclass(other, one)


def _relations(model: Any, source: Iterable[str]) -> Iterator[Any]:
    """Yields the relations that a field's source follows, such as one for "project.name"."""
    for step in source:
        by_attribute = {
            name: field
            for field in model._meta.get_fields()
            if field.related_model
            for name in _attributes(field)
        }
        if step not in by_attribute:
            return
        yield by_attribute[step]
        model = by_attribute[step].related_model


def _attributes(relation: Any) -> tuple[str, ...]:
    if hasattr(relation, "get_accessor_name"):
        return (relation.get_accessor_name(),)
    return relation.name, getattr(relation, "attname", relation.name)
