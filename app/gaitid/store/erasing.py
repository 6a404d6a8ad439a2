"""What goes from history and review when a person is forgotten."""

from __future__ import annotations

import json
import time
from collections.abc import Sequence

from gaitid.store.database import Database
from gaitid_models.core.kinds import Kind

_TABLES_BY_WALK = (
    *("decisions", "details", "corrections", "lessons", "unlearned", "sightings"),
    *("outbox", "alerts"),
)

# Walks that have their name, or that their templates are made of.
_THEIRS = """
    SELECT walk_id FROM decisions WHERE final AND walker = ?1
    UNION SELECT walk_id FROM corrections WHERE person = ?1 AND was
    UNION SELECT walk_id FROM details
        WHERE digest IN (SELECT digest FROM walks WHERE person = ?1 AND origin != 'negative')
    UNION SELECT walk_id FROM learned WHERE person = ?1
    UNION SELECT walk_id FROM lessons WHERE person = ?1
        AND walk_id NOT IN (SELECT walk_id FROM corrections)
"""

# Walks without a name that were nearest to them without ruling them out, that lie in an episode of
# theirs, or that resemble them and still await their decision.
_MAY_BE_THEIRS = """
    SELECT walk_id FROM decisions AS d
        WHERE outcome != 'unknown' AND (candidate = ?1
            OR episode IN (SELECT episode FROM decisions WHERE final AND walker = ?1))
        AND NOT EXISTS (SELECT 1 FROM decisions WHERE walk_id = d.walk_id AND final
            AND (walker IS NOT NULL OR outcome = 'unknown'))
        AND NOT EXISTS (SELECT 1 FROM corrections WHERE walk_id = d.walk_id AND person = ?1)
    UNION SELECT walk_id FROM sightings AS s WHERE candidate = ?1 AND outcome != 'unknown'
        AND NOT EXISTS (SELECT 1 FROM decisions WHERE walk_id = s.walk_id AND walker IS NOT NULL)
        AND NOT EXISTS (SELECT 1 FROM corrections WHERE walk_id = s.walk_id AND person = ?1)
    UNION SELECT walk_id FROM details JOIN scores USING (walk_id)
        WHERE person = ?1 AND score >= reject
        AND walk_id NOT IN (SELECT walk_id FROM decisions WHERE final)
"""

# Walks on somebody else's own sensor or in their episode, unless that has this person's name too.
_SOMEBODY_ELSES = """
    SELECT walk_id FROM decisions WHERE home = ?2
    AND (owner != ?1 OR sensor IN (SELECT value FROM json_each(?3))
        OR episode IN (SELECT episode FROM decisions WHERE home = ?2 AND final AND walker != ?1))
    AND coalesce(episode, '') NOT IN
        (SELECT episode FROM decisions WHERE final AND walker = ?1 AND episode IS NOT NULL)
"""

_UNNAMED = """
    SELECT walk_id FROM decisions AS d WHERE home = ?1 AND final AND walker IS NULL
    AND NOT EXISTS (SELECT 1 FROM corrections WHERE walk_id = d.walk_id AND person = ?2)
"""


def their_walks(db: Database, person: str) -> set[str]:
    return _ids(db, _THEIRS, person)


def maybe_their_walks(db: Database, person: str) -> set[str]:
    return _ids(db, _MAY_BE_THEIRS, person)


def others_walks(db: Database, home: str, person: str, sensors: Sequence[str] = ()) -> set[str]:
    """The walks that are likelier somebody else's. `sensors` are those that others own now."""
    return _ids(db, _SOMEBODY_ELSES, person, home, json.dumps(sensors))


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
