"""What goes from history and review when a person is forgotten."""

from __future__ import annotations

import time

from gaitid.store.database import Database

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
    UNION SELECT walk_id FROM details JOIN scores USING (walk_id)
        WHERE person = ?1 AND score >= reject
        AND walk_id NOT IN (SELECT walk_id FROM decisions WHERE final)
    UNION SELECT walk_id FROM details
        WHERE digest IN (SELECT digest FROM walks WHERE person = ?1 AND origin != 'negative')
"""


def erase_walks_of(db: Database, home: str, person: str) -> None:
    """Call it in the transaction that deletes the person, whose own rows go by cascade."""
    for (walk_id,) in db.query(_THEIR_WALKS, person):
        erase_walk(db, walk_id)
    # Before they were enrolled, their walks could only pass for a stranger's.
    db.query(
        "DELETE FROM details WHERE home = ?1 AND walk_id IN (SELECT walk_id FROM decisions "
        "WHERE home = ?1 AND final AND walker IS NULL AND seen_at <= "
        "(SELECT max(created_at) FROM walks WHERE person = ?2 AND origin = 'enrolled'))",
        *(home, person),
    )


def erase_walk(db: Database, walk_id: str) -> None:
    """Remove a walk for good, also where it serves as somebody else's negative example."""
    db.query(
        "DELETE FROM walks WHERE origin = 'negative' AND id IN "
        "(SELECT taught FROM corrections WHERE walk_id = ?)",
        walk_id,
    )
    for table in ("decisions", "details", "corrections"):
        db.query(f"DELETE FROM {table} WHERE walk_id = ?", walk_id)
    db.query("INSERT OR IGNORE INTO erased VALUES (?, ?)", walk_id, time.time())


def is_erased(db: Database, walk_id: str) -> bool:
    return bool(db.query("SELECT 1 FROM erased WHERE walk_id = ?", walk_id))
