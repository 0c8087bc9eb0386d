"""What may be written at the cursor."""

from collections import defaultdict
from collections.abc import Iterable

from .._language.statements import Load
from .._language.suggestions import next_in
from .._model.vocabulary import Names, completions
from .mentions import NAMED, outline_in
from .outline import statement_before
from .workspace import Workspace

_SMALL = 300_000  # characters; a larger policy is not read again for each request


def offers(
    workspace: Workspace, path: str, offset: int, loaded: Iterable[Names]
) -> tuple[str, list[tuple[str, str]]]:
    """The word that is begun, and the completions. `loaded` are from when the policy last did."""
    wanted = next_in(statement_before(workspace.text(path).source, offset))
    names: dict[str, set[str]] = defaultdict(set)
    parts = workspace.parts(workspace.roots([path])) if wanted.kind else []
    is_small = sum(len(workspace.text(part).raw) for part in parts) <= _SMALL
    for part in parts if is_small else ():
        outline = outline_in(workspace, part)
        typed = outline.around(offset) if part == path else None
        for start, _, kind, name, declares in outline.pieces:
            is_being_typed = typed and typed.start <= start < typed.end
            # Anything else has to be declared, and is a slip if it is not.
            counts = declares or kind in ("user", "operation", "object")
            if kind in NAMED and counts and not is_being_typed:
                names[kind].add(name)
    statements = (s for part in parts if is_small for s in outline_in(workspace, part).statements)
    for each in loaded if not is_small or any(isinstance(s, Load) for s in statements) else ():
        for kind in each:
            # A word that is being typed may have loaded, as a new user does.
            names[kind].update(name for name in each[kind] if name != wanted.begun)
    return wanted.begun, completions(wanted, names)
