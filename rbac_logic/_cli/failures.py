"""How a command ends when it does not finish. Never with status 1, which means "denied"."""

import os
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress

import click

from .._limits import out_of_memory
from ..errors import RBACError
from . import output

_NO_ANSWER, _INTERRUPTED, _BROKEN_PIPE = 2, 130, 141
_TRACEBACK = "RBAC_LOGIC_TRACEBACK"


@contextmanager
def reported() -> Iterator[None]:
    try:
        yield
    except click.UsageError as error:
        message = error.format_message()
        if (masked := output.without_passwords(message)) != message:
            raise click.UsageError(masked, error.ctx) from None
        raise
    except click.exceptions.Exit:
        raise
    except (KeyboardInterrupt, click.Abort):
        output.note("interrupted")
        sys.exit(_INTERRUPTED)
    except BrokenPipeError:
        _drop_unwritten_output()
        sys.exit(_BROKEN_PIPE)
    except Exception as error:
        with suppress(OSError):
            output.complain(_explained(error))
        _drop_unwritten_output()
        sys.exit(_NO_ANSWER)


@contextmanager
def needing(command: str, extra: str, packages: Collection[str]) -> Iterator[None]:
    """For the imports of a command whose packages come with an extra."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in packages:
            raise
        advice = f"pip install 'rbac-logic[{extra}]'"
        raise RBACError(f"{command} needs the {extra} extra: {advice}") from None


def _explained(error: Exception) -> RBACError:
    if isinstance(error, RBACError):
        return error
    if isinstance(error, MemoryError):
        error.__traceback__ = None  # its frames hold what filled the memory
        return out_of_memory()
    if os.environ.get(_TRACEBACK):
        sys.excepthook(type(error), error, error.__traceback__)
    if isinstance(error, OSError) and error.strerror:
        return RBACError(error.strerror.lower())
    # Not its message, which could quote a session or a password.
    return RBACError(
        f"internal error ({type(error).__name__}); this is a fault of rbac-logic, and "
        f"{_TRACEBACK}=1 shows where"
    )


def _drop_unwritten_output() -> None:
    """Python would try again at exit, and end with a status of its own."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
