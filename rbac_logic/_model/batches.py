"""Once many roles have been asked for, the rest will be. So a cache learns them ahead of need."""

_MISSES_PER_ROLE, _MOST_ROLES, _MOST_VALUES = 4, 200, 2_000


def roles_to_learn_ahead(misses: int, known: int, values: int) -> int:
    """With one miss of a cache that has so many `values` for the `known` roles.

    It grows slowly, so a change that comes soon wastes little, and no one call waits long.
    """
    return min(misses // _MISSES_PER_ROLE, _MOST_ROLES, _MOST_VALUES * known // (values + 1))
