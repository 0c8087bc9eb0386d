"""Record the rows that Django's ORM writes, in a transaction that can still be rolled back.

Signals would miss `update`, `bulk_create` and `bulk_update`. Every write gets its SQL compiler from
`connection.ops.compiler`, so that is wrapped, on this thread's connection and for one block.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from django.db import DatabaseError, connections, transaction
from django.db.models import Model, QuerySet
from django.db.models.sql import DeleteQuery, InsertQuery, Query, UpdateQuery

from .._frameworks.django_models import scope_field_of, scope_path

T = TypeVar("T")

_KEYS_PER_QUERY = 900  # below the limit of every database on parameters


class Write(NamedTuple, Generic[T]):
    """One row before and after the block, whatever happened to it in between."""

    model: type[Model]
    found: T | None  # None if the row is new
    saved: Model | None  # None if it was deleted


class WriteLog(Generic[T]):
    """Records writes. `watched` says, for a table being written, as which models to read its rows.

    It is also told whether the write is a deletion. `describe` is called with each row before its
    first write, while its related rows still exist. `inserted` is called right after an insert,
    with a model and its new rows, which are read only if it iterates over them.
    """

    def __init__(
        self,
        using: str,
        watched: Callable[[type[Model], bool], Iterable[type[Model]]],
        describe: Callable[[Model], T],
        inserted: Callable[[type[Model], Iterable[Model]], None] = lambda model, rows: None,
    ) -> None:
        self._connection: Any = connections[using]
        self._watched, self._describe, self._inserted = watched, describe, inserted
        self._found: dict[type[Model], dict[Any, T]] = defaultdict(dict)
        self._new: dict[type[Model], set[Any]] = defaultdict(set)
        self._without_keys: list[Write[T]] = []
        self._block: Any = transaction.atomic(using)
        self._stands_for_autocommit = not self._connection.in_atomic_block
        self.has_written = self._can_recover = False

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Opens the transaction. An exception that leaves the block rolls it back."""
        connection = self._connection
        connection.ensure_connection()
        with ExitStack() as stack:
            if connection.vendor == "sqlite" and connection.transaction_mode is None:
                # A transaction that reads first would fail on another writer, and not wait for it.
                stack.enter_context(_replaced(connection, "transaction_mode", "IMMEDIATE"))
            if self._stands_for_autocommit:
                # Lets the application use `atomic(durable=True)`, as Django's TestCase does.
                self._block._from_testcase = True  # noqa: SLF001
            stack.enter_context(self._block)
            compiler = partial(self._compiler, connection.ops.compiler)
            stack.enter_context(_replaced(connection.ops, "compiler", compiler))
            yield
            if self.is_doomed() and self._stands_for_autocommit and self.has_written:
                # The application caught an error, and believes that its earlier writes stand.
                connection.validate_no_broken_transaction()

    def is_doomed(self) -> bool:
        """Returns whether the transaction can only be rolled back."""
        self._recover()
        return bool(self._connection.needs_rollback)

    def is_innermost(self) -> bool:
        """Returns whether the application has no `atomic` block open inside or across this one."""
        return self._connection.atomic_blocks[-1] is self._block

    def note(self, model: type[Model], field: str, values: Iterable[Any]) -> None:
        """Describes the rows with one of `values` in `field`, unless they were met before."""
        found, new = self._found[model], self._new[model]
        for row in self._read(model, field, values):
            if row.pk not in found and row.pk not in new:
                found[row.pk] = self._describe(row)

    def writes(self) -> list[Write[T]]:
        """Returns each row that was noted or written, as the database holds it now."""
        writes = list(self._without_keys)
        for model in self._found.keys() | self._new.keys():
            found = self._found[model]
            saved = {row.pk: row for row in self._read(model, "pk", {*found, *self._new[model]})}
            writes += [Write(model, found.get(key), saved.get(key)) for key in {*found, *saved}]
        return writes

    def _read(self, model: type[Model], field: str, values: Iterable[Any]) -> Iterator[Model]:
        rows = model._base_manager.using(self._connection.alias)  # noqa: SLF001 (public in Django)
        if (scope := scope_field_of(model)) and (relations := scope_path(model, scope)[:-1]):
            rows = rows.select_related("__".join(relations))
        keys = list(values)
        for start in range(0, len(keys), _KEYS_PER_QUERY):
            yield from rows.filter(**{f"{field}__in": keys[start : start + _KEYS_PER_QUERY]})

    def _compiler(self, original: Callable[[str], Any], name: str) -> Callable[..., Any]:
        def make(query: Any, *arguments: Any, **options: Any) -> Any:
            self._recover()
            compiler = original(name)(query, *arguments, **options)
            if isinstance(query, InsertQuery | UpdateQuery | DeleteQuery):
                compiler.execute_sql = partial(self._write, compiler, compiler.execute_sql)
            return compiler

        return make

    def _write(self, compiler: Any, execute: Any, *arguments: Any, **options: Any) -> Any:
        query = compiler.query
        models = list(self._watched(query.model, isinstance(query, DeleteQuery)))
        for model in models:
            self._before(model, query)
        result = self._execute(partial(execute, *arguments, **options))
        self.has_written = True
        if isinstance(query, InsertQuery):
            for model in models:
                self._after_insert(model, query, compiler.returning_fields or (), result)
        return result

    def _before(self, model: type[Model], query: Any) -> None:
        key = query.model._meta.pk
        if getattr(query, "on_conflict", None):  # an insert that may overwrite rows that exist
            for field in query.unique_fields or [key]:
                self.note(model, field.name, (getattr(row, field.attname) for row in query.objs))
        if isinstance(query, InsertQuery):
            return
        reached: Any = QuerySet(query.model, query.chain(Query), self._connection.alias)
        self.note(model, _key_in(model, query.model), reached.values_list("pk", flat=True))
        for field, _, value in getattr(query, "values", ()):
            if field == key and not hasattr(value, "resolve_expression"):  # the row gets a new key
                self._new[model].add(key.to_python(value))

    def _after_insert(
        self, model: type[Model], query: Any, returned: Collection[Any], result: Any
    ) -> None:
        if query.model._meta.concrete_model is not model._meta.concrete_model:
            return  # under inheritance, the row is new once the model's own table has it
        key = model._meta.pk
        if result and key in returned:
            keys = [row[list(returned).index(key)] for row in result]
        else:
            keys = [key.to_python(row.pk) for row in query.objs if row.pk is not None]
            # With `ignore_conflicts`, say, the database does not tell the keys.
            self._without_keys += [Write(model, None, row) for row in query.objs if row.pk is None]
        self._new[model].update(keys)
        self._inserted(model, self._read(model, "pk", set(keys) - self._found[model].keys()))

    def _execute(self, statement: Callable[[], Any]) -> Any:
        """Runs a write. Where the application expects autocommit, a failure undoes it alone."""
        if not (self._stands_for_autocommit and self.is_innermost()) or self.is_doomed():
            return statement()
        try:
            with transaction.atomic(self._connection.alias):
                return statement()
        except DatabaseError:
            self._can_recover = not self._connection.needs_rollback
            raise

    def _recover(self) -> None:
        """Takes back the mark that Django puts on a transaction in which a write has failed."""
        if self._can_recover:
            self._can_recover = self._connection.needs_rollback = False


@contextmanager
def without_writing(using: str) -> Iterator[None]:
    """Runs the block in a transaction, which is rolled back if the ORM wrote anything in it."""
    log = WriteLog(using, lambda table, is_deletion: (), lambda row: None)
    with log.recording():
        yield
        # A block that only read keeps the locks that it took for an enclosing transaction.
        if log.has_written:
            log.has_written = False
            transaction.set_rollback(True, using)


def _key_in(model: type[Model], table: type[Model]) -> str:
    """Returns the name in `model` of the primary key of `table`, which may be its parent."""
    is_own = table._meta.concrete_model is model._meta.concrete_model
    return "pk" if is_own else table._meta.pk.name


@contextmanager
def _replaced(owner: object, name: str, value: object) -> Iterator[None]:
    own = vars(owner)
    before = {name: own[name]} if name in own else {}
    own[name] = value
    try:
        yield
    finally:
        del own[name]
        own.update(before)
