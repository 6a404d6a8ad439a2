"""What goes from history and review when a person is forgotten."""

from __future__ import annotations

import json
import time
from collections.abc import Sequence

from gaitid.store.database import Database
from gaitid_models.core.kinds import Kind

_TABLES_BY_WALK = (
    *("decisions", "details", "corrections", "lessons", "sightings", "outbox", "alerts"),
)

# Walks that were theirs, that were nearest to them without ruling them out, that may be theirs
# and still await their decision, or that they are enrolled from.
_THEIR_WALKS = """
    SELECT walk_id FROM decisions WHERE final AND walker = ?1
    UNION SELECT walk_id FROM corrections WHERE person = ?1 AND was
    UNION SELECT walk_id FROM decisions AS d
        WHERE candidate = ?1 AND outcome != 'unknown'
        AND NOT EXISTS (SELECT 1 FROM decisions WHERE walk_id = d.walk_id AND final
            AND (walker IS NOT NULL OR outcome = 'unknown'))
        AND NOT EXISTS (SELECT 1 FROM corrections WHERE walk_id = d.walk_id AND person = ?1)
    UNION SELECT walk_id FROM sightings AS s WHERE candidate = ?1 AND outcome != 'unknown'
        AND NOT EXISTS (SELECT 1 FROM decisions WHERE walk_id = s.walk_id AND walker IS NOT NULL)
        AND NOT EXISTS (SELECT 1 FROM corrections WHERE walk_id = s.walk_id AND person = ?1)
    UNION SELECT walk_id FROM details JOIN scores USING (walk_id)
        WHERE person = ?1 AND score >= reject
        AND walk_id NOT IN (SELECT walk_id FROM decisions WHERE final)
    UNION SELECT walk_id FROM details
        WHERE digest IN (SELECT digest FROM walks WHERE person = ?1 AND origin != 'negative')
    UNION SELECT walk_id FROM learned WHERE person = ?1
    UNION SELECT walk_id FROM lessons WHERE person = ?1
        AND walk_id NOT IN (SELECT walk_id FROM corrections)
"""

_UNNAMED = """
    SELECT walk_id FROM decisions AS d WHERE home = ?1 AND final AND walker IS NULL
    AND NOT EXISTS (SELECT 1 FROM corrections WHERE walk_id = d.walk_id AND person = ?2)
"""


def their_walks(db: Database, person: str) -> set[str]:
    return _ids(db, _THEIR_WALKS, person)


def named_walks(db: Database, person: str) -> set[str]:
    return _ids(db, "SELECT walk_id FROM decisions WHERE final AND walker = ?", person)


def unnamed_on(db: Database, home: str, person: str, sensors: Sequence[str]) -> set[str]:
    """The walks without a name on some sensors, unless they were said not to be this person's."""
    sql = f"{_UNNAMED} AND sensor IN (SELECT value FROM json_each(?3))"
    return _ids(db, sql, home, person, json.dumps(sensors))


def unnamed_at(db: Database, home: str, person: str, kind: Kind, placement: str) -> set[str]:
    """The same for a kind and placement, of the walks whose strides are kept."""
    there = "SELECT walk_id FROM details WHERE home = ?1 AND kind = ?3 AND placement = ?4"
    return _ids(db, f"{_UNNAMED} AND walk_id IN ({there})", home, person, str(kind), placement)


def erase_walk(db: Database, walk_id: str) -> None:
    """Remove a walk for good, also where it serves as somebody else's negative example."""
    db.query(
        "DELETE FROM walks WHERE origin = 'negative' AND id IN "
        "(SELECT taught FROM corrections WHERE walk_id = ?)",
        walk_id,
    )
    for table in _TABLES_BY_WALK:
        db.query(f"DELETE FROM {table} WHERE walk_id = ?", walk_id)
    db.query("INSERT OR IGNORE INTO erased VALUES (?, ?)", walk_id, time.time())


def is_erased(db: Database, walk_id: str) -> bool:
    return bool(db.query("SELECT 1 FROM erased WHERE walk_id = ?", walk_id))


def _ids(db: Database, sql: str, *values: object) -> set[str]:
    return {walk_id for (walk_id,) in db.query(sql, *values)}
