"""Which column says who someone is, which members are groups, and people's labels."""

from collections import Counter
from collections.abc import Iterator, Sequence

from .._limits import MAX_NAME_LENGTH
from .._names import quoted, show, show_all
from .._unicode import nfc
from . import vocabulary as v
from .cell_words import text_of, tokens, word
from .cells import BadCell, is_plain, name_in, trimmed
from .columns import candidates, take_one
from .grid import Grid
from .headers import first_of
from .lists import common_name
from .other_columns import judge

_SAMPLE = 1_000
_NOT_THEIR_OWN = {
    *("manager", "supervisor", "approver", "owner", "by", "group", "role", "last"),
    *("reviewer", "certifier", "requester", "requestor", "sponsor", "delegate", "deputy"),
}
_EMAIL = len(v.IDENTIFYING) - 1


def take_user(grid: Grid) -> int | None:
    """Gives the column of display names that was passed over for an id, if any."""
    found = candidates(grid, "user")
    if "user" in grid.wanted.named or grid.layout or not found:
        take_one(grid, "user", found)
        return None
    shown = [position for position in found if _has_display_names(grid, position)]
    if len(found) > len(shown):
        take_one(grid, "user", [position for position in found if position not in shown])
        return shown[0] if shown else _part_namesakes(grid)
    if (better := _best_id(grid, shown)) is None:
        take_one(grid, "user", shown)
        if grid.keys[shown[0]] in v.LABEL_HEADERS["name"].split():
            grid.note(f"{grid.column(shown[0])} has no ids, so people of one name are one user")
        return None
    if len(shown) == 1 and _names_are_surer(grid, shown[0], better[1]):
        grid.take("user", shown[0])
        _warn_of_namesakes(grid, better[1])
        return None
    _prefer(grid, better[1], shown[0])
    if better[0] == _EMAIL and grid.keys[shown[0]] not in v.LABEL_HEADERS["name"].split():
        _warn_of_two_addresses(grid, shown[0], better[1])
    return shown[0]


def _warn_of_two_addresses(grid: Grid, names: int, emails: int) -> None:
    """Warn if a name has several addresses, since one person as two users can hide a conflict."""
    pairs = set(zip(grid.cells(names), grid.cells(emails), strict=True))
    counts = Counter(text_of(name) for name, email in pairs if trimmed(name) and trimmed(email))
    if several := [name for name, count in counts.items() if count > 1]:
        one, two = (grid.spelling.column("user", grid.titles[each]) for each in (names, emails))
        message = f"{grid.column(emails)} makes several users of {show_all(several)}"
        grid.warn(message, f"if a name is one person, add {one}; if not, add {two}")


def _names_are_surer(grid: Grid, names: int, ids: int) -> bool:
    """Return whether a column such as `User` has no namesakes, while somebody lacks an id."""
    if grid.keys[names] in v.LABEL_HEADERS["name"].split() or _has_groups(grid):
        return False
    pairs = {
        (trimmed(name), own)
        for name, own in zip(grid.cells(names), grid.cells(ids), strict=True)
        if trimmed(name)
    }
    holders = Counter(own for _, own in pairs)
    # "n/a" is a placeholder if several people have it, but one person's login may be "nat".
    lacking = {
        own
        for own, people in holders.items()
        if not _is_a_name(grid, own) or (people > 1 and word(own) in v.NOTHING | {"-"})
    }
    known = [name for name, own in pairs if own not in lacking] if lacking else []
    return bool(lacking) and len(known) == len(set(known))


def _is_a_name(grid: Grid, cell: str) -> bool:
    try:
        return bool(is_plain(cell) or name_in(cell, "user", is_text=grid.sheet.is_text))
    except BadCell:
        return False


def _has_groups(grid: Grid) -> bool:
    """Return whether a column marks some members as groups, which need no id."""
    typed = (position for position in grid.others() if v.TYPE.fullmatch(grid.keys[position]))
    fields = (judge(grid.titles[i], set(grid.cells(i))).field for i in typed)
    return "type" in grid.meanings.values() or "type" in fields


def _warn_of_namesakes(grid: Grid, position: int) -> None:
    title = grid.titles[position]
    use = f"{grid.spelling.column('user', title)} if it does"
    grid.warn_of_ignoring(position, "tell apart people who have one name", use)


def _prefer(grid: Grid, position: int, passed_over: int) -> None:
    grid.take("user", position)
    hint = f"if not, add {grid.spelling.column('user', grid.titles[passed_over])}"
    title = quoted(grid.titles[passed_over])
    grid.note(f"users go by {grid.column(position)}, since two may share a {title}", hint)


def _has_display_names(grid: Grid, position: int) -> bool:
    if grid.keys[position] in v.LABEL_HEADERS["name"].split():
        return True
    cells = [text for cell in grid.cells(position)[:_SAMPLE] if (text := text_of(cell))]
    is_a_list = grid.keys[position].endswith("s") or any(";" in cell for cell in cells)
    return not is_a_list and 2 * sum(" " in cell for cell in cells) >= len(cells) > 0


def _id_columns(grid: Grid) -> Iterator[tuple[int, int]]:
    """The rank and position of each that is yet to be taken."""
    for position in grid.others():
        parts = tokens(grid.titles[position])
        endings = {"".join(parts[i:]) for i in range(len(parts))}
        ranks = [rank for rank, words in enumerate(v.IDENTIFYING) if words & endings]
        if ranks and _NOT_THEIR_OWN.isdisjoint(parts) and any(map(trimmed, grid.cells(position))):
            yield ranks[0], position


def _best_id(grid: Grid, besides: Sequence[int]) -> tuple[int, int] | None:
    return min((each for each in _id_columns(grid) if each[1] not in besides), default=None)


def other_ids(grid: Grid) -> dict[str, dict[str, str]]:
    """Gives `Holdings.other_ids`. A user who has named the column has chosen among them."""
    users = grid.cells(grid.fields["user"])
    return {
        grid.titles[position]: dict(zip(map(trimmed, grid.cells(position)), users, strict=True))
        for _, position in (() if "user" in grid.wanted.named else _id_columns(grid))
    }


def _part_namesakes(grid: Grid) -> int | None:
    """The user column looks like one of ids. Another may show that it is not."""
    own = grid.fields["user"]
    if (best := _best_id(grid, [own])) is None:
        return None
    rank, position = best
    pairs = zip(grid.cells(own), grid.cells(position), strict=True)
    people = {(name, other.strip().casefold()) for name, other in set(pairs) if name and other}
    if len(people) == len({name for name, _ in people}):
        return None
    # One person may have two addresses, and what several people share, such as a cloud's
    # "Account ID", would make them one user.
    if rank == _EMAIL or len({other for _, other in people}) < len(people):
        _warn_of_namesakes(grid, position)
        return None
    del grid.meanings[own]
    _prefer(grid, position, own)
    return own


def take_labels(grid: Grid, passed_over: int | None) -> dict[str, list[int]]:
    """For each label, the columns that make it up."""
    found = {"_".join(tokens(grid.titles[i])) or "label": [i] for i in grid.named("label")}
    grid.meanings |= {position: "a label" for (position,) in found.values()}
    free = [each if i not in grid.meanings else "" for i, each in enumerate(grid.keys)]
    for label, headers in v.LABEL_HEADERS.items():
        own = grid.layout.columns.get(label, "") if grid.layout else ""
        position = first_of(f"{own} {headers}", free)
        if label == "name" and position is None:
            position = passed_over if passed_over is not None else first_of("user", free)
        if position is not None and position not in grid.meanings:
            found.setdefault(label, [position])
    parts = [first_of(each, free) for each in ("firstname givenname", "lastname surname")]
    if None not in parts:
        found.setdefault("name", [position for position in parts if position is not None])
    grid.meanings |= {position: "a label" for columns in found.values() for position in columns}
    return found


def label_rows(
    grid: Grid, columns: dict[str, list[int]], users: Sequence[str]
) -> dict[tuple[str, ...], int]:
    """With the index of a row that has each. `users` is empty where a row has none."""
    rows: dict[tuple[str, ...], int] = {}
    for label, positions in columns.items():
        cells = grid.cells(positions[0])
        if len(positions) > 1:
            cells = [
                " ".join(map(text_of, each))
                for each in zip(*map(grid.cells, positions), strict=True)
            ]
        values = {cell: label_value(common_name(cell)) for cell in set(cells)}
        pairs = dict(zip(zip(users, cells, strict=True), range(len(users)), strict=True))
        for (user, cell), index in pairs.items():
            if user and values[cell] not in ("", user):
                rows[user, label, values[cell]] = index
    return rows


def label_value(cell: str) -> str:
    text = nfc(text_of(cell))
    return text if len(text) <= MAX_NAME_LENGTH else f"{text[: MAX_NAME_LENGTH - 1]}…"


def groups_among(grid: Grid, position: int, names: int | None) -> list[bool]:
    """Which members are groups. They and other things with no login go by the `names` column."""
    cells, is_a_flag = grid.cells(position), grid.titles[position].lower().startswith("is")
    words = {cell: word(cell) for cell in set(cells)}
    are_groups = {
        cell: each in v.YES if is_a_flag else bool(v.GROUP.fullmatch(each))
        for cell, each in words.items()
    }
    mask = list(map(are_groups.__getitem__, cells))
    if names is not None:
        ids = grid.cells(grid.fields["user"])
        held = set(map(trimmed, grid.cells(grid.fields["role"]))) if "role" in grid.fields else ()
        for index, (own, name) in enumerate(zip(ids, _distinct_names(grid, names), strict=True)):
            is_no_person = mask[index] or words[cells[index]] in v.NO_PERSON
            is_known_by_name = mask[index] and trimmed(name) in held and trimmed(own) not in held
            if is_no_person and (is_known_by_name or not trimmed(own)):
                ids[index] = name
    return mask


def _distinct_names(grid: Grid, position: int) -> list[str]:
    """With its object's id after each name that several objects have."""
    names, ids = grid.cells(position), first_of("objectid id objectguid", grid.keys)
    if ids is None:
        return names
    pairs = list(zip(names, map(text_of, grid.cells(ids)), strict=True))
    counts = Counter(name for name, _ in set(pairs))
    return [f"{name} ({own})" if counts[name] > 1 and name else name for name, own in pairs]


def require_ids(grid: Grid, names: int) -> None:
    """Someone who has a name but no id must not pass for an empty row."""
    position = grid.fields["user"]
    if not all(map(trimmed, set(grid.cells(position)))):
        for index, (own, name) in enumerate(
            zip(grid.cells(position), grid.cells(names), strict=True)
        ):
            if trimmed(name) and not trimmed(own):
                instead = grid.spelling.column("user", grid.titles[names])
                cause = f"is empty for {show(text_of(name)[:200])}"
                grid.reject_cell(index, "user", cause, f"fill it in, or add {instead}")
                return
