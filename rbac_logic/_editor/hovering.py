"""What is said about a role, an `expect` line or a statement's keyword."""

import os
from collections import defaultdict
from collections.abc import Iterator

from .._analysis.clauses import denials_of, grants_of
from .._diagnostics import Span
from .._language.statements import Expectation
from .._language.usage import USAGE
from .._model.expectations import run
from .._model.settings import label, readings
from .._model.situations import anywhere
from .._model.snapshot import Snapshot
from .._names import listing, printable, show, show_permission
from .._policy.inner import Inner
from .loading import sound_part
from .mentions import mention_at, outline_in
from .workspace import Workspace, is_change_file

_MOST_LISTED = 15


def hover(workspace: Workspace, path: str, offset: int) -> tuple[Span, str] | None:
    outline = outline_in(workspace, path)
    whole, piece = outline.around(offset), outline.piece_at(offset)
    expectation = next(
        (s for s in outline.statements if isinstance(s, Expectation) and s.span == whole), None
    )
    is_name = piece and piece.kind in ("role", "constant")
    mention = found[0] if is_name and (found := mention_at(workspace, path, offset)) else None
    role = mention.name if mention and "role" in mention.kinds else None
    if not whole or is_change_file(path) or not (role or expectation):
        is_first = whole and piece and piece.start == whole.start and piece.name in USAGE
        return (outline.span(piece), USAGE[piece.name]) if piece and is_first else None
    parts, roots = [], workspace.roots([path])
    for root in roots:
        if not (loaded := sound_part(workspace, root)):
            continue
        snapshot, lines = Inner(loaded[0]).snapshot(), []
        if role and snapshot.holds("role", role):
            lines = list(_about_role(snapshot, role))
        elif expectation:
            result = run(snapshot, expectation)
            lines = ["this passes" if result.passed else "this fails", result.reason]
        if lines:
            heading = [f"in {printable(os.path.basename(root))}:"] if len(roots) > 1 else []
            caveat = ["(statements that have errors are left out)"] if loaded[1] else []
            parts.append("\n".join([*heading, *lines, *caveat]))
    return (mention.span if mention and role else whole, "\n\n".join(parts)) if parts else None


def _about_role(snapshot: Snapshot, role: str) -> Iterator[str]:
    yield f"role {show(role)}, under {label(snapshot.reading)}"
    juniors = snapshot.names("dominates", role) - {role}
    here = _effects(snapshot, role)
    facts = {"juniors": set(map(show, juniors)), **here}
    facts["denials"] = set(denials_of(snapshot, [role]))
    for what, items in facts.items():
        if items or what in ("juniors", "permissions", "users"):
            yield f"  {what}: {listing(sorted(items), _MOST_LISTED) or 'none'}"
    differences = defaultdict(list)
    for reading in readings(snapshot.sessions):
        for what, items in _effects(snapshot.with_reading(reading), role).items():
            for verb, odd in (("without", here[what] - items), ("with", items - here[what])):
                if odd:
                    text = f"{what} {verb} {listing(sorted(odd), _MOST_LISTED)}"
                    differences[text].append(label(reading))
    for text, labels in sorted(differences.items()):
        yield f"under {', '.join(labels)}: {text}"
    if not differences:
        yield "it is the same under every reading"


def _effects(snapshot: Snapshot, role: str) -> dict[str, set[str]]:
    """Users count in whatever scope, now or later."""
    state = anywhere(snapshot)
    granted = {show_permission(row[1:]) for row in state.rows("authorized_permissions", role)}
    return {
        "permissions": granted.union(grants_of(snapshot, "carries", [role])[role]),
        "users": set(map(show, state.names("authorized_users", role))),
        "activates": set(map(show, snapshot.names("activates", role) - {role})),
    }
