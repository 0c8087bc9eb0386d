"""Other columns are ignored, but that must not turn a row that denies into one that allows."""

from .headers import key

_DENYING = (
    "deny denied forbid forbidden block blocked prohibit prohibited disallow disallowed "
    "notallowed noaccess revoke revoked"
)
_ALLOWING = "allow allowed grant granted permit permitted"
_DENY, _ALLOW = set(_DENYING.split()), set(_ALLOWING.split())
_YES, _NO = {"yes", "y", "true", "1", "x"}, {"no", "n", "false", "0"}
_EFFECT_HEADERS = {"effect", "eft", "decision", "allowdeny", "accesscontroltype", "statedesc"}
_MOST_EFFECTS = 20


def denying_cells(title: str, cells: set[str]) -> set[str]:
    """Those of an ignored column's distinct cells that say that their row gives no access."""
    header = key(title).removeprefix("is")
    if header in _ALLOW | _DENY:
        denials = _DENY | (_NO if header in _ALLOW else _YES)
    # Under any other header only a column of such words counts: Block is also a surname.
    elif header in _EFFECT_HEADERS or (
        len(cells) <= _MOST_EFFECTS and set(map(key, cells)) <= {*_DENY, *_ALLOW, "active", ""}
    ):
        denials = _DENY
    else:
        return set()
    return {cell for cell in cells if key(cell) in denials}
