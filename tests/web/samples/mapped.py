"""The same tables as in models.py, for SQLAlchemy."""

from datetime import date
from decimal import Decimal
from enum import StrEnum
from uuid import UUID

from sqlalchemy import JSON, BigInteger, ForeignKey, Numeric, String, Text
from sqlalchemy.orm import DeclarativeBase, Mapped, declared_attr, mapped_column, relationship


class Base(DeclarativeBase):
    pass


class State(StrEnum):
    """The database holds the names, and a condition sees the values."""

    DRAFT, LIVE = "draft", "live"


class Folder(Base):
    __tablename__ = "folder"
    id: Mapped[int] = mapped_column(primary_key=True)
    owner: Mapped[str | None]
    parent_id: Mapped[int | None] = mapped_column(ForeignKey("folder.id"))
    parent: Mapped["Folder | None"] = relationship(remote_side=id)


class Columns:
    tenant: Mapped[str | None] = mapped_column(Text(collation="nocase"), index=True)
    team: Mapped[int | None]
    owner: Mapped[str | None] = mapped_column(String(200, collation="nocase"))
    token: Mapped[UUID | None]
    size: Mapped[int | None] = mapped_column(BigInteger)
    ratio: Mapped[float | None]
    amount: Mapped[Decimal | None] = mapped_column(Numeric(12, 2))
    locked: Mapped[bool | None]
    state: Mapped[State | None]
    day: Mapped[date | None]
    extra = mapped_column(JSON)
    folder_id: Mapped[int | None] = mapped_column(ForeignKey("folder.id"))

    @declared_attr
    def folder(cls) -> Mapped[Folder | None]:
        return relationship(Folder)

    @property
    def computed(self):
        return True


class Numbered(Columns, Base):
    __tablename__ = "numbered"
    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)


class Named(Columns, Base):
    __tablename__ = "named"
    id: Mapped[str] = mapped_column(primary_key=True)


class Tokened(Columns, Base):
    __tablename__ = "tokened"
    id: Mapped[UUID] = mapped_column(primary_key=True)
