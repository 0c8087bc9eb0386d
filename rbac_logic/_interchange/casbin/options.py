"""What the files of a Casbin application do not say."""

from typing import NamedTuple


class Options(NamedTuple):
    dialect: str | None = None
    table: str | None = None
    role_subjects: bool = False
    star_domain: bool = False
    literal_dots: bool = False
