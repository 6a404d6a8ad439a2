"""One person's probability of being home, moved by each cue in the order of time.

A walk may be theirs or somebody else's. Both are weighed by the walk's odds, and by whether the
person could have been where it began. The constants are set by judgement, and `studies.presence`
measures what they give.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from msgspec import Struct
from msgspec.structs import replace

from gaitid_models.core.decision import UNCERTAIN
from gaitid_models.presence.cues import OTHER_ODDS, OUTSIDE, ByHand, Cue, Reach, SeenWalk, Tracked

HOME, AWAY, UNSEEN = "home", "away", "unknown"

TURNING = 0.65
"""The probability that the other state needs before it is taken."""

SURE = 0.95
"""Below this probability a state is shown with its doubt."""

CERTAIN = 0.995

MISSED_AT_DOOR = 0.3
"""How much less likely a walk is somebody's who would have had to pass the door unseen."""

IN_STEP_ODDS = 25.0
"""For somebody whose wearable shows them walking just as the door is passed."""

PAUSE_S = 5.0
"""Walks closer together than this are one stretch of walking."""

DOORSTEP_S = 300.0
"""For this long after leaving, a wearable may still be in reach from outside."""

CARRIED_S = 120.0
"""A wearable that falls silent this soon after a walk was probably carried out of reach."""

LEFT_ODDS = {(True, True): 5.0, (True, False): 2.5, (False, True): 0.2, (False, False): 0.03}
"""That a silence means leaving: by whether it was carried, and whether a way out was open."""

RETURNED = 0.9
"""The probability that a wearable which comes back has brought its wearer."""

LOST_S = 3600.0
"""Where no door is watched, a silence this long leaves nothing to say that somebody is home."""

NIGHT_S = 12 * 3600.0
"""The same for a wearable that was put down first, as at bedtime."""

LENT_S = 600.0
"""For this long after somebody else walked with a wearable, only a clear name gives it back."""

TRACKER_CHANCE = 0.96
"""The probability that an outside tracker is right."""

_DOUBTS = {
    "weak": "The walk at {} was not clearly theirs.",
    "unnamed": "{} is being carried, but has not recognised them.",
    "out": "Somebody left by {}, and it may have been them.",
    "in": "Somebody came in by {}, and it may have been them.",
    "carried": "{} stopped reporting just after a walk.",
    "silent": "{} has stopped reporting.",
    "resting": "{} was put down, and then stopped reporting.",
    "tracker": "Only {} says so.",
    "untracked": "{} no longer knows where they are.",
    "back": "{} reports again, but has seen no walk yet.",
    "unseen": "They have not been seen for a long time.",
}


@dataclass(frozen=True, slots=True)
class Surroundings:
    """`door` says that a sensor watches the way out. The others are as under `[presence]`."""

    door: bool = False
    confirm_s: float = 300.0
    away_after_s: float | None = None


class Belief(Struct, frozen=True, omit_defaults=True):
    """Times are Unix times. `since` is when the state or the room last changed.

    `chance` is the probability of being home, and `cause` what last moved it, with its sensor.
    `wearable` is the one last carried, which walked until `walked_until` and has been silent since
    `silent_at`. `left_at` is when the person may have gone out, `opened_at` when anybody did, and
    `placed_at` when a fixed sensor last saw them. `maybe_in` is a room that awaits a second walk.
    `lent` is a wearable that somebody else has walked with, and when they last did. `put_down` says
    that the wearable lay still before its silence. `trackers` holds what outside trackers say.
    """

    state: str = UNSEEN
    room: str | None = None
    since: float | None = None
    last_seen: float | None = None
    sensor: str | None = None
    chance: float = 0.5
    cause: tuple[str, str | None] | None = None
    wearable: str | None = None
    walked_until: float = 0.0
    silent_at: float | None = None
    carried_off: bool = False
    left_at: float = 0.0
    opened_at: float = 0.0
    placed_at: float = 0.0
    maybe_in: tuple[str, float] | None = None
    lent: tuple[str, float] | None = None
    put_down: bool = False
    trackers: dict[str, bool] = {}

    @property
    def confidence(self) -> float | None:
        """The probability that the state is right."""
        return {HOME: self.chance, AWAY: 1 - self.chance}.get(self.state)

    @property
    def by_hand(self) -> bool:
        return self.cause == ("hand", None)

    @property
    def by_tracker(self) -> bool:
        """Whether the state rests on an outside tracker alone."""
        return self.cause is not None and self.cause[0] == "tracker"

    @property
    def tracked_home(self) -> bool | None:
        """Whether any outside tracker has them at home, or None if none of them knows."""
        return max(self.trackers.values(), default=None)

    @property
    def doubt(self) -> str | None:
        """Why the state may be wrong, or None if it is sure or nothing has been seen."""
        unsure = self.since is not None and (self.confidence or 0.0) < SURE
        return _DOUBTS[self.cause[0]].format(self.cause[1]) if unsure and self.cause else None


def follow(
    belief: Belief, person: str, cues: Sequence[Cue], around: Surroundings, until: float = math.inf
) -> Belief:
    """The belief after the cues up to `until`, in whatever order they are given."""
    for _, after in trace(belief, person, cues, around, until):
        belief = after
    return belief


def trace(
    belief: Belief, person: str, cues: Sequence[Cue], around: Surroundings, until: float = math.inf
) -> Iterator[tuple[float, Belief]]:
    """The same step by step: the time of each cue, and the belief after it."""
    ordered = sorted(cues, key=lambda cue: (cue.at, getattr(cue, "sensor", "")))
    on_foot = [c for c in ordered if isinstance(c, SeenWalk) and c.worn and c.vouches_for(person)]
    for cue in ordered:
        if cue.at > until:
            break
        belief = lapse(belief, cue.at, around)
        if isinstance(cue, ByHand):
            belief = _by_hand(belief, cue) if cue.person == person else belief
        elif isinstance(cue, Tracked):
            belief = _tracked(belief, cue) if cue.person == person else belief
        elif isinstance(cue, Reach):
            belief = _reach(belief, cue, around)
        elif belief.by_hand and cue.vouches_for(person) and not cue.shows(person):
            pass  # Whose sensor it is does not outweigh what somebody has said.
        elif cue.worn:
            belief = _worn(belief, person, cue, around)
        else:
            vouching = [w for w in on_foot if w.shows(person)] if belief.by_hand else on_foot
            synchrony = cue.at_door and _is_walking(belief, cue, vouching)
            belief = _fixed(belief, person, cue, synchrony, around)
        yield cue.at, belief


def lapse(belief: Belief, at: float, around: Surroundings) -> Belief:
    """The belief after time without a cue. Sitting still is not leaving."""
    if at < (due := lapses_at(belief, around)):
        return belief
    if due == _unseen_too_long_at(belief, around):
        return _moved(belief, 1 - TURNING, due, ("unseen", None), True)
    lost = replace(belief, state=UNSEEN, room=None, since=due, chance=0.5)
    return lapse(replace(lost, cause=("silent", belief.wearable)), at, around)


def lapses_at(belief: Belief, around: Surroundings) -> float:
    """When time alone will next change a belief; infinite if never."""
    if belief.tracked_home:
        return math.inf
    lost_at = math.inf
    if belief.state == HOME and belief.silent_at is not None and not around.door:
        lost_at = max(belief.silent_at, belief.last_seen or 0.0)
        lost_at += NIGHT_S if belief.put_down else LOST_S
    return min(lost_at, _unseen_too_long_at(belief, around))


def was_elsewhere(belief: Belief, began: float, entering: bool) -> bool:
    """Whether a walk was not this person's, by what is believed of them a little after it.

    They are out, with a wearable that has not come back. Or the walk came in, and they were seen
    indoors before it, and after anybody last went out.
    """
    if belief.state == AWAY:
        return belief.carried_off and belief.silent_at is not None and belief.silent_at < began
    stayed_in = belief.opened_at < (belief.last_seen or 0.0) < began
    return entering and belief.state == HOME and belief.doubt is None and stayed_in


def _unseen_too_long_at(belief: Belief, around: Surroundings) -> float:
    if around.away_after_s is None or belief.state == AWAY or belief.since is None:
        return math.inf
    arrived = belief.since if belief.state == HOME else 0.0
    return max(belief.last_seen or 0.0, arrived) + around.away_after_s


def _by_hand(belief: Belief, cue: ByHand) -> Belief:
    moved = _moved(belief, float(cue.home), cue.at, ("hand", None), True)
    said = replace(moved, cause=("hand", None), sensor=None)
    if cue.home:  # It outweighs the wearable's silence, until that is carried again.
        return replace(said, last_seen=cue.at, wearable=None, silent_at=None, left_at=0.0)
    return replace(said, left_at=cue.at, carried_off=True)


def _tracked(belief: Belief, cue: Tracked) -> Belief:
    said = {**belief.trackers, cue.source: cue.home}
    noted = replace(belief, trackers={key: home for key, home in said.items() if home is not None})
    if (home := noted.tracked_home) == belief.tracked_home:
        return noted
    if home is None:
        lost = replace(noted, state=UNSEEN, room=None, since=cue.at, chance=0.5)
        return replace(lost, cause=("untracked", cue.source)) if belief.by_tracker else noted
    if belief.state == (HOME if home else AWAY) and belief.doubt is None:
        return noted
    taken_along = belief.silent_at is not None or cue.at < belief.walked_until + DOORSTEP_S
    left = replace(noted, left_at=cue.at, carried_off=taken_along)
    return _as_tracked(replace(noted, left_at=0.0, carried_off=False) if home else left, cue.at)


def _as_tracked(belief: Belief, at: float) -> Belief:
    home = belief.tracked_home
    cause = ("tracker", min(key for key, said in belief.trackers.items() if said == home))
    moved = _moved(belief, TRACKER_CHANCE if home else 1 - TRACKER_CHANCE, at, cause, True)
    return replace(moved, cause=cause)


def _reach(belief: Belief, cue: Reach, around: Surroundings) -> Belief:
    if cue.sensor != belief.wearable or cue.reporting == (belief.silent_at is None):
        return belief
    if cue.reporting:
        back = replace(belief, silent_at=None, left_at=0.0, put_down=False)
        if belief.state == AWAY and not belief.carried_off:  # It was left behind.
            return back
        chance = belief.chance + (1 - belief.chance) * RETURNED
        return _moved(back, chance, cue.at, ("back", cue.sensor), True)
    recent = cue.at < max(belief.walked_until + CARRIED_S, belief.left_at + DOORSTEP_S)
    carried = recent and not cue.resting
    silent = replace(belief, silent_at=cue.at, carried_off=carried, put_down=cue.resting)
    seen_leaving = belief.state == AWAY and belief.tracked_home
    if belief.trackers and not (belief.by_hand or seen_leaving):
        return _as_tracked(silent, cue.at)
    way_out = not around.door or cue.at < belief.opened_at + DOORSTEP_S
    cause = ("carried" if carried else "resting" if cue.resting else "silent", cue.sensor)
    return _moved(silent, belief.chance / (1 + LEFT_ODDS[carried, way_out]), cue.at, cause, False)


def _is_lent(belief: Belief, person: str, walk: SeenWalk) -> bool:
    """Whether a walk on a wearable was somebody else's, or follows one that was."""
    if walk.shows(person) or (walk.sensor != belief.wearable and walk.owner != person):
        return False
    sensor, lent_at = belief.lent or (None, 0.0)
    still_lent = sensor == walk.sensor and walk.began < lent_at + LENT_S
    others = walk.outcome != UNCERTAIN and not walk.names(person)
    return still_lent or others or person in walk.ruled_out


def _worn(belief: Belief, person: str, walk: SeenWalk, around: Surroundings) -> Belief:
    if _is_lent(belief, person, walk):  # Where it goes next says nothing of this person.
        lent = replace(belief, lent=(walk.sensor, walk.at))
        return (
            replace(lent, wearable=None, silent_at=None) if lent.wearable == walk.sensor else lent
        )
    if not walk.odds(person):
        return belief
    if belief.lent and belief.lent[0] == walk.sensor:
        belief = replace(belief, lent=None)
    carried = replace(belief, wearable=walk.sensor, walked_until=walk.at, silent_at=None)
    went_along = belief.carried_off and belief.silent_at is None and walk.sensor == belief.wearable
    if went_along and belief.by_tracker and belief.state == AWAY:  # It sends over mobile data.
        return carried
    # A wearable reports the walk through a door after the floor has, and stays in reach beyond.
    goes_on = walk.began < max(belief.walked_until, belief.placed_at) + PAUSE_S
    if belief.left_at and (goes_on or walk.began < belief.left_at + DOORSTEP_S):
        return carried
    if walk.began < belief.placed_at + PAUSE_S:
        walk = replace(walk, room=None)
    return _indoors(replace(carried, left_at=0.0), person, walk, walk.odds(person), around)


def _is_walking(belief: Belief, walk: SeenWalk, on_foot: Sequence[SeenWalk]) -> bool:
    spans = [(worn.began, worn.at) for worn in on_foot] + [(0.0, belief.walked_until)]
    return any(began < walk.at + PAUSE_S and walk.began < at + PAUSE_S for began, at in spans)


def _fixed(
    belief: Belief, person: str, walk: SeenWalk, synchrony: bool, around: Surroundings
) -> Belief:
    leaving = walk.room == OUTSIDE
    if leaving:
        belief = replace(belief, opened_at=walk.at)
    odds = walk.odds(person) * (IN_STEP_ODDS if synchrony else 1.0)
    if odds <= OTHER_ODDS:
        return belief
    if not leaving:
        return _indoors(belief, person, walk, odds, around)
    home, away = belief.chance, 1 - belief.chance
    chance = home / (1 + home * odds + away * MISSED_AT_DOOR * odds)
    vouched = synchrony or walk.vouches_for(person)
    cause = ("weak" if walk.names(person) else "out", walk.sensor)
    moved = _moved(replace(belief, left_at=walk.at), chance, walk.at, cause, vouched)
    return _noted(moved, walk) if moved.state == AWAY and odds > 1 else moved


def _indoors(
    belief: Belief, person: str, walk: SeenWalk, odds: float, around: Surroundings
) -> Belief:
    missed = MISSED_AT_DOOR if around.door else 1.0
    from_home, from_away = (missed, 1.0) if walk.entering else (1.0, missed)
    theirs = odds * (belief.chance * from_home + (1 - belief.chance) * from_away)
    vouched = walk.vouches_for(person) or odds > walk.odds(person)
    why = "weak" if not walk.worn or walk.names(person) else "unnamed"
    cause = ("in" if walk.entering and not walk.names(person) else why, walk.sensor)
    moved = _moved(belief, (belief.chance + theirs) / (1 + theirs), walk.at, cause, vouched)
    if walk.entering and odds >= 1:
        moved = replace(moved, left_at=0.0)
    if moved.state != HOME or not vouched:
        return moved
    if walk.room in (None, OUTSIDE, moved.room):
        return _noted(moved, walk)
    room, at = belief.maybe_in or (None, 0.0)
    seconded = room == walk.room and walk.at - at <= around.confirm_s
    if walk.sure or seconded or walk.entering or moved.room is None:
        return _noted(replace(moved, room=walk.room, since=walk.at), walk)
    return replace(moved, maybe_in=(str(walk.room), walk.at))


def _moved(
    belief: Belief, chance: float, at: float, cause: tuple[str, str | None], vouched: bool
) -> Belief:
    """Nobody comes home, or is first seen, on walks that may as well be a stranger's."""
    chance = min(max(chance, 1 - CERTAIN), CERTAIN)
    state = belief.state
    if chance >= TURNING and state != HOME:
        state = HOME if vouched else UNSEEN
    elif chance <= 1 - TURNING:
        state = AWAY
    if belief.since is None and not vouched:
        return belief
    if state != belief.state:
        belief = replace(belief, state=state, room=None, since=at, sensor=cause[1], maybe_in=None)
    elif abs(chance - belief.chance) < 0.01:
        return replace(belief, chance=chance)
    return replace(belief, chance=chance, cause=cause)


def _noted(belief: Belief, walk: SeenWalk) -> Belief:
    seen = replace(belief, last_seen=walk.at)
    if walk.worn or walk.room is None:
        return seen
    left_at = belief.left_at if belief.state == AWAY else 0.0
    return replace(seen, sensor=walk.sensor, placed_at=walk.at, maybe_in=None, left_at=left_at)
