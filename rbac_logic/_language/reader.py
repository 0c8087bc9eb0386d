"""The statements of a text together with those of the files it includes and loads."""

import logging
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sized

from .._diagnostics import Diagnostic, Source, Span
from .._files import read_source, text_source
from .._limits import MAX_COMBINATIONS, MAX_INCLUDE_DEPTH
from .._names import printable
from ..errors import PolicyError
from . import statements as s
from .parser import Parser

# Lists may multiply out to so many more rows than they have names before their total is known.
_MOST_ROWS_ON_TRUST = 100_000


class Reader:
    """`emit` gets every statement but `include` and `load`; a table comes as what it states.

    If `in_runs`, lines that each add one row may come together, as Lines.
    """

    def __init__(self, emit: Callable[[s.Statement], None], *, in_runs: bool = False) -> None:
        self._emit, self._in_runs = emit, in_runs
        self.problems: list[Diagnostic] = []
        self.remarks: list[Diagnostic] = []
        self.files: list[str] = []  # all that were asked for, readable or not
        self.unsaved: Mapping[str, str] = {}  # an editor's texts, by the files' real paths
        self.before_reading: Callable[[str], None] = lambda path: None  # gets each of `files`
        self._broken_words: set[str] = set()
        self._lacks_a_file = False
        self._included: set[str] = set()
        self._chain: list[str] = []
        self._combinations = self._multiplied = 0
        self._held: list[s.Statement] = []
        self._systems: dict[str, tuple[str, str]] = {}

    def read_file(self, path: str, span: Span | None = None) -> None:
        self._ask_for(path)
        text = self.unsaved.get(os.path.realpath(path)) if "\0" not in path else None
        source = read_source(path, span) if text is None else text_source(path, text)
        self._included.add(os.path.realpath(path))
        self._chain.append(path)
        self._read(source)
        self._chain.pop()
        if not self._chain:
            self._release()

    def read_files(self, paths: Iterable[str]) -> None:
        """As one policy, in which each is read once."""
        for path in paths:
            if "\0" in path or os.path.realpath(path) not in self._included:
                self.read_file(path)

    def read_text(self, text: object, name: str) -> None:
        self._read(text_source(name, text))
        self._release()

    def read_statements(self, statements: Iterable[s.Statement]) -> None:
        """Statements that were made, not parsed."""
        for statement in statements:
            self._emit(statement)

    def follows_from_earlier(self, problem: Diagnostic) -> bool:
        """Whether a name may be unknown only because what declares it could not be read."""
        if not (problem.code.startswith("unknown-") and problem.span):
            return False
        return self._lacks_a_file or problem.span.text in self._broken_words

    def _ask_for(self, path: str) -> None:
        self.files.append(path)
        self.before_reading(path)

    def _read(self, source: Source) -> None:
        def take(statement: s.Statement) -> None:
            if type(statement) is s.Add or type(statement) is s.Remove:
                self._count(statement.lists, statement.span)
                self._pass_on(statement)
            elif type(statement) is s.Lines:
                self._count_lines(statement)
                self._pass_on(statement)
            elif isinstance(statement, (s.Assignment, s.Access, s.Membership, s.Label)):
                self._count(_multiplying_lists(statement), statement.span)
                self._pass_on(statement)
            elif isinstance(statement, s.Include | s.Load):
                self._follow(statement)
            else:
                self._pass_on(statement)

        parser = Parser(source, take, in_runs=self._in_runs).run()
        self.problems += parser.problems
        self._broken_words |= parser.broken_words

    def _count(self, lists: tuple[Sized, ...], span: Span | None) -> None:
        rows = math.prod(map(len, lists))
        if self._combinations <= MAX_COMBINATIONS < self._combinations + rows:
            message = f"the lists multiply out to more than the limit of {MAX_COMBINATIONS:,} rows"
            self._refuse(Diagnostic("limit", message, span))
        self._combinations += rows
        if rows > 1:
            self._multiplied += max(rows - sum(map(len, lists)), 0)

    def _count_lines(self, lines: s.Lines) -> None:
        room, rows = MAX_COMBINATIONS - self._combinations, lines.columns[0]
        self._count((rows,), s.line_within(lines.span, room) if 0 <= room < len(rows) else None)

    def _pass_on(self, statement: s.Statement) -> None:
        """A small text must not fill the memory on its way to being refused."""
        if self._multiplied > _MOST_ROWS_ON_TRUST or self._combinations > MAX_COMBINATIONS:
            self._held.append(statement)
        else:
            self._emit(statement)

    def _release(self) -> None:
        held, self._held = self._held, []
        if self._combinations <= MAX_COMBINATIONS:
            self.read_statements(held)

    def _follow(self, statement: s.Include | s.Load) -> None:
        assert statement.span
        span = statement.span.narrow(statement.path)
        if not self._chain:
            message = "text that does not come from a file cannot include or load one"
            self._refuse(Diagnostic("file", message, statement.span, "use Policy.load(path)"))
            return
        path = os.path.join(os.path.dirname(self._chain[-1]), statement.path)
        try:
            if isinstance(statement, s.Include):
                self._include(path, span)
            else:
                self._load(statement, path, span)
        except PolicyError as error:
            self._refuse(*error.diagnostics)

    def _load(self, load: s.Load, path: str, span: Span) -> None:
        from .._tables.agreement import other_system
        from .._tables.reading import file_and_sheet, read_table
        from .loaded import table_statements

        self._ask_for(file_and_sheet(path)[0])
        table = read_table(path, load.table, load.options, span)
        for option in (option for option, fits in table.fits.items() if not fits):
            message = f"{printable(path)} has no use for {option}"
            self.problems.append(Diagnostic("table", message, load.span))
        self.problems += other_system(path, table, self._systems, span)
        if "; " in table.summary:  # it has more to say than the number of rows
            summary = f"{printable(path)}: {table.summary}"
            self.remarks.append(Diagnostic("table", summary, severity="note"))
        self.remarks += (remark for remark in table.remarks if remark.code != "empty")
        for statement in table_statements(table):
            self._pass_on(statement)

    def _include(self, path: str, span: Span) -> None:
        real = path if "\0" in path else os.path.realpath(path)
        if real in map(os.path.realpath, self._chain):
            circle = printable(" -> ".join([*self._chain, path]))
            hint = "remove one of these includes; a file is read once, wherever it is included"
            self.problems.append(Diagnostic("file", f"circular include: {circle}", span, hint))
        elif real in self._included:
            return
        elif len(self._chain) > MAX_INCLUDE_DEPTH:
            message = f"includes can nest at most {MAX_INCLUDE_DEPTH} deep"
            self._refuse(Diagnostic("limit", message, span))
        else:
            self.read_file(path, span)

    def _refuse(self, *problems: Diagnostic) -> None:
        self._lacks_a_file = True
        self.problems += problems


def log_remarks(remarks: Iterable[Diagnostic]) -> None:
    for remark in remarks:
        level = logging.WARNING if remark.severity == "warning" else logging.INFO
        logging.getLogger("rbac_logic.tables").log(level, "%s", remark)


def _multiplying_lists(
    statement: s.Assignment | s.Access | s.Membership | s.Label,
) -> tuple[Sized, ...]:
    if isinstance(statement, s.Label):
        return statement.names, statement.labels
    if isinstance(statement, s.Assignment):
        return statement.parties, statement.roles
    if isinstance(statement, s.Access):
        return statement.operations, statement.objects, statement.roles
    return statement.groups, statement.members
