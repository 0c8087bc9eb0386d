"""Show a SQLAlchemy row to a callback as its session is about to commit it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import event, inspect
from sqlalchemy.orm import InstanceState, Session, lazyload


@contextmanager
def before_commits(row: object, judge: Callable[[Any], None]) -> Iterator[None]:
    """Calls `judge` with a copy of `row` as each commit would save it. An exception stops that.

    It covers the transaction that is open when the block ends, since a dependency may commit on
    its way out. Anything but a row that a session has loaded is left alone.
    """
    state = inspect(row, raiseerr=False)
    if not (isinstance(state, InstanceState) and state.persistent and (session := state.session)):
        yield
        return
    is_over, last_transaction = False, None

    def before_commit(_: Session) -> None:
        if is_over and session.get_transaction() is not last_transaction:
            return
        session.flush()
        if not state.persistent:  # it was deleted
            return
        # A second session leaves the application's objects, and what they have loaded, as they are.
        with Session(session.connection(bind_arguments={"mapper": state.mapper})) as reader:
            if (
                saved := reader.get(state.class_, state.identity, options=[lazyload("*")])
            ) is not None:
                judge(saved)

    event.listen(session, "before_commit", before_commit)
    try:
        yield
    finally:
        is_over, last_transaction = True, session.get_transaction()
        if last_transaction is None:
            event.remove(session, "before_commit", before_commit)
