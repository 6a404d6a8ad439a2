"""The daily figures. They stay until their person is forgotten, or switches them off."""

from __future__ import annotations

import dataclasses
import datetime

from gaitid.store.database import Database
from gaitid_models.mobility.day import GAIT_FIGURES, MobilityDay

_FIGURES = [field.name for field in dataclasses.fields(MobilityDay)][1:]

# How the rows of one date add up, after two people were merged.
_ADDED = {name: f"sum({name})" for name in _FIGURES} | {
    **{
        name: f"round(sum({name} * steps) / sum(iif({name} IS NULL, 0, steps)), 4)"
        for name in GAIT_FIGURES
    },
    "unattributed_steps": "max(unattributed_steps)",
    "covered_s": "max(covered_s)",
    "first_walk_at": "min(first_walk_at)",
    "last_walk_at": "max(last_walk_at)",
}


class Days:
    def __init__(self, database: Database) -> None:
        self._db = database

    def put(self, person_id: str, day: MobilityDay) -> None:
        """Replace a day. A gap leaves no row."""
        key = person_id, str(day.date)
        self._db.query("DELETE FROM mobility_days WHERE person = ? AND date = ?", *key)
        if day.steps is not None:
            self._db.query(
                f"INSERT INTO mobility_days (person, date, {', '.join(_FIGURES)}) "
                f"VALUES (?, ?{', ?' * len(_FIGURES)})",
                *(*key, *(getattr(day, name) for name in _FIGURES)),
            )

    def between(
        self, person_id: str, first: datetime.date, last: datetime.date
    ) -> list[MobilityDay]:
        """Every day from `first` to `last`, the gaps included."""
        rows = self._db.query(
            f"SELECT date, {', '.join(_ADDED.values())} FROM mobility_days "
            "WHERE person = ? AND date BETWEEN ? AND ? GROUP BY date",
            *(person_id, str(first), str(last)),
        )
        stored = {date: figures for date, *figures in rows}
        dates = (first + datetime.timedelta(n) for n in range((last - first).days + 1))
        return [MobilityDay(date, *stored.get(str(date), ())) for date in dates]

    def first_date(self, person_id: str) -> datetime.date | None:
        ((date,),) = self._db.query(
            "SELECT min(date) FROM mobility_days WHERE person = ?", person_id
        )
        return datetime.date.fromisoformat(date) if date else None

    def last_walk_at(self, person_id: str) -> float | None:
        rows = self._db.query(
            "SELECT last_walk_at FROM mobility_days WHERE person = ? AND last_walk_at IS NOT NULL "
            "ORDER BY date DESC, last_walk_at DESC LIMIT 1",
            person_id,
        )
        return rows[0][0] if rows else None
