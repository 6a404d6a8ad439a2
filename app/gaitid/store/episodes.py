"""Which episode each final walk belongs to.

An episode's id is that of its first walk. It follows from the decisions and sightings alone, so a
correction never regroups anything.
"""

from __future__ import annotations

import json
from collections.abc import Collection
from typing import NamedTuple

from gaitid.store.database import Database
from gaitid.store.history import BY_OWNER_SQL, HistoryFilter, conditions_of
from gaitid_models.core.decision import WALKING
from gaitid_models.core.kinds import Kind
from gaitid_models.episodes.grouping import WORN_PAUSE_S, group
from gaitid_models.episodes.walks import EpisodeWalk

NEAR_S = WORN_PAUSE_S + 120.0
"""Two walks of one episode end at most this far apart."""

_SORTED_AT_ONCE = 2000

_WITH_SIGHTING = """
    decisions AS d LEFT JOIN sightings AS s ON s.walk_id = d.walk_id AND s.others IS NOT NULL
"""

_SELECT = f"""
    SELECT d.walk_id, d.sensor, d.replay, coalesce(s.outcome, d.outcome),
        iif(s.id IS NULL, d.candidate, s.candidate),
        d.score, {BY_OWNER_SQL}, s.others,
        json_extract(d.event, '$.start', '$.end', '$.strides', '$.activity', '$.session',
            '$.kind', '$.method', '$.source'),
        (SELECT json_group_object(person, was) FROM corrections WHERE walk_id = d.walk_id),
        d.episode, d.seen_at, d.room, d.owner, d.walker, d.dismissed,
        EXISTS (SELECT 1 FROM details WHERE walk_id = d.walk_id)
    FROM {_WITH_SIGHTING} WHERE d.final AND
"""

# Episodes that can still be learned from, and have no name. Stairs and running on somebody's own
# wearable are no reason to ask, unless they raised an alert.
_UNNAMED = f"""
    WITH alerted AS (SELECT episode FROM alerts JOIN decisions USING (walk_id)
        WHERE alerts.home = ?1 AND raised_at IS NOT NULL AND final)
    SELECT d.episode FROM {_WITH_SIGHTING} WHERE d.final AND d.episode IN (
        SELECT episode FROM details CROSS JOIN decisions USING (walk_id)
        WHERE details.home = ?1 AND final AND walker IS NULL AND NOT dismissed AND (owner IS NULL
            OR coalesce(json_extract(event, '$.activity'), '{WALKING}') = '{WALKING}'
            OR episode IN alerted))
    GROUP BY d.episode HAVING NOT max(d.dismissed) AND count(d.walker)
        < max(1, sum(d.walker IS NULL AND coalesce(s.outcome, d.outcome) = 'unknown'))
    ORDER BY max(d.seen_at) DESC
"""

_BY_OWNER = """
    SELECT episode FROM details CROSS JOIN decisions USING (walk_id)
    WHERE details.home = ? AND final AND walker IS NOT NULL GROUP BY episode
    HAVING min(json_extract(event, '$.basis') IS 'owner') AND NOT max(dismissed)
    ORDER BY max(seen_at) DESC LIMIT ?
"""


class StoredWalk(NamedTuple):
    """A final walk in its episode. People are given by id.

    `seen_at` is the Unix time of its end. `said` holds its corrections: for each person, whether
    it was them. `walker` is who it was after those.
    """

    walk: EpisodeWalk
    source: str | None
    said: dict[str, bool]
    episode: str
    seen_at: float
    room: str | None
    owner: str | None
    walker: str | None
    dismissed: bool
    has_strides: bool

    @property
    def id(self) -> str:
        return self.walk.walk_id

    @property
    def began_at(self) -> float:
        return self.seen_at - max(self.walk.end_s - self.walk.start_s, 0.0)


class Episodes:
    """Each episode is given as its walks, in the order of time."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def regroup(self, home: str, first_at: float, last_at: float) -> list[list[StoredWalk]]:
        """Group anew all that is near the walks seen between two Unix times, and give that."""
        near = "home = ?1 AND final AND seen_at BETWEEN ?2 AND ?3"
        stored = self._select(
            f"d.number IN (SELECT number FROM decisions WHERE {near} UNION SELECT number FROM "
            f"decisions WHERE final AND episode IN (SELECT episode FROM decisions WHERE {near}))",
            *(home, first_at - NEAR_S, last_at + NEAR_S),
        )
        by_id = {one.id: one for one in stored}
        episodes = []
        for walks in group([one.walk for one in stored]):
            id_, members = walks[0].walk_id, [by_id[walk.walk_id] for walk in walks]
            for moved in (one for one in members if one.episode != id_):
                sql = "UPDATE decisions SET episode = ? WHERE walk_id = ? AND final"
                self._db.query(sql, id_, moved.id)
            episodes.append([one._replace(episode=id_) for one in members])
        return episodes

    def group_the_rest(self) -> None:
        """Give an episode to the walks that have none, as an earlier gaitid left them."""
        sql = "SELECT home, seen_at FROM decisions WHERE final AND episode IS NULL LIMIT ?"
        while rows := self._db.query(sql, _SORTED_AT_ONCE):
            with self._db.transaction():
                for home in {home for home, _ in rows}:
                    times = [at for its, at in rows if its == home]
                    self.regroup(home, min(times), max(times))

    def holding(self, home: str, walk_id: str) -> list[StoredWalk]:
        """The episode of that id, or that a walk belongs to. Empty if there is none."""
        return self._select(
            "+d.home = ?1 AND d.episode = coalesce("
            "(SELECT episode FROM decisions WHERE walk_id = ?2 AND final), ?2)",
            *(home, walk_id),
        )

    def read(self, ids: Collection[str]) -> list[list[StoredWalk]]:
        """Those that exist, in the order of `ids`."""
        found: dict[str, list[StoredWalk]] = {id_: [] for id_ in ids}
        for one in self._select(
            "d.episode IN (SELECT value FROM json_each(?))", json.dumps([*ids])
        ):
            found[one.episode].append(one)
        return [walks for walks in found.values() if walks]

    def find(
        self, wanted: HistoryFilter, limit: int, before: tuple[float, str] | None = None
    ) -> list[tuple[float, str]]:
        """The episodes with a walk that passes a filter, newest first: that walk's time, and id."""
        where, values = conditions_of(wanted)
        return self._db.query(
            f"SELECT max(seen_at) AS last, episode FROM decisions AS d WHERE {where} "
            "AND episode IS NOT NULL GROUP BY +episode HAVING (last, episode) < (?, ?) "
            "ORDER BY 1 DESC, 2 DESC LIMIT ?",
            *(*values, *(before or (float("inf"), "")), limit),
        )

    def unnamed(self, home: str) -> list[str]:
        """The ids of the episodes that wait in Review for a name, newest first."""
        return [id_ for (id_,) in self._db.query(_UNNAMED, home)]

    def named_by_owner(self, home: str, limit: int) -> list[str]:
        """The ids of recent episodes in which only a sensor's having an owner gave any name."""
        return [id_ for (id_,) in self._db.query(_BY_OWNER, home, limit)]

    def latest_on(self, home: str, sensor: str, since: float, limit: int) -> list[StoredWalk]:
        """The last few walks of the episode on a sensor, if it has had one since a Unix time."""
        walks = self._select(
            "d.number IN (SELECT number FROM decisions WHERE home = ? AND seen_at >= ? "
            "AND sensor = ? AND final AND NOT replay ORDER BY seen_at DESC LIMIT ?)",
            *(home, since, sensor, limit),
        )
        return [one for one in walks if one.episode == walks[-1].episode]

    def _select(self, where: str, *values: object) -> list[StoredWalk]:
        rows = self._db.query(f"{_SELECT} {where} ORDER BY d.seen_at, d.number", *values)
        return [_stored(row) for row in rows]


def _stored(row: tuple) -> StoredWalk:
    walk_id, sensor, replay, outcome, candidate, score, by_owner, others, event, said = row[:10]
    start, end, strides, activity, session, kind, method, source = json.loads(event)
    episode, seen_at, room, owner, walker, dismissed, has_strides = row[10:]
    if not replay:  # The sensor's own clock may be wrong.
        start, end = seen_at - max(end - start, 0.0), seen_at
    walk = EpisodeWalk(
        walk_id=walk_id,
        sensor=sensor,
        start_s=start,
        end_s=end,
        strides=strides,
        outcome=outcome,
        recording=(source or "") if replay else None,
        kind=Kind(kind),
        method=method,
        activity=activity or WALKING,
        candidate=candidate,
        score=score,
        by_owner=bool(by_owner),
        session=session,
        joined=tuple(other["walk_id"] for other in json.loads(others or "[]")),
    )
    place = episode, seen_at, room, owner, walker, bool(dismissed), bool(has_strides)
    corrections = {person: bool(was) for person, was in json.loads(said).items()}
    return StoredWalk(walk, source, corrections, *place)
