"""The way in to the mobility tables, and the switch that turns a person's figures off."""

from __future__ import annotations

from gaitid.store.database import Database
from gaitid.store.mobility.bouts import Bouts
from gaitid.store.mobility.days import Days
from gaitid.store.mobility.notices import Notices


class Mobility:
    def __init__(self, database: Database) -> None:
        self._db = database
        self.bouts = Bouts(database)
        self.days = Days(database)
        self.notices = Notices(database)

    def measured(self, home: str) -> list[str]:
        """The ids of the residents who have not switched their figures off. Guests have none."""
        sql = "SELECT id FROM people WHERE home = ? AND NOT guest AND id NOT IN mobility_off"
        return [person for (person,) in self._db.query(sql, home)]

    def switch(self, person_id: str, on: bool) -> None:
        """Switching off erases all that was measured of the person, down to the free pages."""
        if on:
            self._db.query("DELETE FROM mobility_off WHERE person = ?", person_id)
            return
        self._db.query("INSERT OR IGNORE INTO mobility_off VALUES (?)", person_id)
        self.erase(person_id)
        self._db.scrub()

    def erase(self, person_id: str) -> None:
        with self._db.transaction():
            self.bouts.erase(person_id)
            for table in ("mobility_days", "mobility_notices"):
                self._db.query(f"DELETE FROM {table} WHERE person = ?", person_id)

    def erase_switched_off(self, home: str) -> None:
        """Erase what has since been found to belong to people who switched their figures off."""
        sql = "SELECT id FROM people WHERE home = ? AND id IN mobility_off"
        for (person_id,) in self._db.query(sql, home):
            self.erase(person_id)
