"""When sensors are being enrolled from, so that the server takes those walks for no stranger's."""

from __future__ import annotations

import time

from gaitid.store.database import Database
from gaitid.store.review import Review

LEASE_S = 30.0
"""An enrolment that has not been renewed for this long has died, and covers no later walk."""

GRACE_S = 15.0
"""After the last stride, the walker is still no stranger while the gallery is built."""

KEEP_S = 3600.0
"""How long after an enrolment its walks may still arrive."""

_TO_CREDIT = """
    SELECT e.id, e.home, walk_id, enrolment FROM live_enrolments AS e
    CROSS JOIN decisions AS d
        ON d.home = e.home AND seen_at >= min(began_at, first_s) AND d.sensor = e.sensor
    JOIN details USING (walk_id)
    WHERE ended_at > ? AND enrolment IS NOT NULL AND final AND NOT replay
    AND json_extract(event, '$.start') < last_s AND json_extract(event, '$.end') > first_s
    AND walk_id NOT IN (SELECT value FROM json_each(credited))
"""


class LiveEnrolmentTimes:
    """A sensor's clock may be off, so its times, which end in `_s`, never meet the host's."""

    def __init__(self, database: Database, review: Review) -> None:
        self._db = database
        self._review = review

    def renew(self, id_: str, home: str, sensor: str) -> None:
        """Begin an enrolment, or say that it goes on."""
        self._db.query(
            "INSERT INTO live_enrolments (id, home, sensor, began_at, ended_at) "
            "VALUES (?1, ?2, ?3, ?4, ?4 + ?5) "
            "ON CONFLICT DO UPDATE SET ended_at = excluded.ended_at",
            *(id_, home, sensor, time.time(), LEASE_S),
        )

    def end(self, id_: str) -> None:
        now = time.time()
        with self._db.transaction():
            sql = "UPDATE live_enrolments SET ended_at = min(ended_at, ?) WHERE id = ?"
            self._db.query(sql, now, id_)
            self._db.query("DELETE FROM live_enrolments WHERE ended_at < ?", now - KEEP_S)

    def saved(self, id_: str, enrolment: int, first_s: float, last_s: float) -> None:
        """`first_s` and `last_s` are the times of the first and last sample that it heard."""
        self._db.query(
            "UPDATE live_enrolments SET (enrolment, first_s, last_s) = (?, ?, ?) WHERE id = ?",
            *(enrolment, first_s, last_s, id_),
        )
        self.credit()

    def covers(self, home: str, sensor: str, start_s: float, end_s: float) -> bool:
        """Whether somebody was being enrolled on a sensor during a walk that has just come in."""
        return bool(
            self._db.query(
                "SELECT 1 FROM live_enrolments WHERE home = ? AND sensor = ? "
                "AND (ended_at >= ? OR ? < last_s AND ? > first_s)",
                *(home, sensor, time.time() - (end_s - start_s) - GRACE_S, start_s, end_s),
            )
        )

    def credit(self) -> set[str]:
        """Name the walks of saved enrolments, which were decided without them. Gives the homes."""
        with self._db.transaction():
            found = self._db.query(_TO_CREDIT, time.time() - KEEP_S)
            for id_, _, walk_id, enrolment in found:
                self._review.credit(walk_id, enrolment)
                self._db.query(
                    "UPDATE live_enrolments SET credited = json_insert(credited, '$[#]', ?) "
                    "WHERE id = ?",
                    *(walk_id, id_),
                )
        return {home for _, home, _, _ in found}
