"""Groups walks into episodes.

A wearable's walks fall into stretches, one for each wear session. Neighbouring stretches are one
episode unless they seem to be different people's. Passes of floors and cameras are one episode
when they come close together with the same outcome. Last, a walk that two sensors saw ties their
episodes together.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gaitid_models.core.decision import IDENTIFIED, UNCERTAIN, UNKNOWN, WALKING
from gaitid_models.episodes.walks import EpisodeWalk

# Where an episode ends. Chosen by hand.
WORN_PAUSE_S = 600.0  # So long without a walk ends an episode on a wearable.
FIXED_PAUSE_S = 300.0  # The same for floors and cameras, which anybody may pass next.
ASIDE_STRIDES = 30  # Up to so much unclear walking goes along with a neighbour that is clear.
OFF_LEVEL_SHARE = 1 / 3  # What a stride on stairs or at a run counts for there.
MAX_WALKS = 240  # Two hours of walking on one wearable, which bounds the work for each new walk.

Episode = list[EpisodeWalk]


class _Walker(NamedTuple):
    """Whose some walks seem to be. `by_owner` says that every name among them rests on that."""

    outcome: str
    person: str | None = None
    by_owner: bool = False

    @property
    def vagueness(self) -> int:
        """0 for a clear resident or stranger, 1 for a probable owner, and 2 for anybody."""
        return 2 if self.outcome == UNCERTAIN else int(self.by_owner)


def group(walks: Sequence[EpisodeWalk]) -> list[Episode]:
    """The episodes of one home's walks. Walks go in, and come out, in the order of time."""
    lanes: dict[object, Episode] = {}
    for walk in walks:
        lanes.setdefault(_lane(walk), []).append(walk)
    episodes = [
        episode
        for lane in lanes.values()
        for run in _without_long_pauses(lane)
        for episode in (_by_wearer(run) if run[0].worn else [run])
    ]
    place = {walk.walk_id: index for index, walk in enumerate(walks)}
    ordered = [sorted(episode, key=lambda walk: place[walk.walk_id]) for episode in _tied(episodes)]
    return sorted(ordered, key=lambda episode: place[episode[0].walk_id])


def _lane(walk: EpisodeWalk) -> tuple[object, ...]:
    """What the walks share that may follow each other in an episode."""
    if walk.worn:
        return "worn", walk.recording, walk.sensor
    if walk.outcome == UNKNOWN:
        return "stranger", walk.recording
    if walk.joined or walk.candidate is None:  # Nothing says that the next pass is theirs too.
        return "alone", walk.walk_id
    return walk.outcome, walk.recording, walk.candidate


def _without_long_pauses(lane: Episode) -> Iterator[Episode]:
    run = [lane[0]]
    for walk in lane[1:]:
        longest_s = WORN_PAUSE_S if walk.worn else FIXED_PAUSE_S
        played_again = walk.recording is not None and walk.end_s <= run[-1].end_s
        if played_again or walk.start_s - run[-1].end_s > longest_s:
            yield run
            run = []
        run.append(walk)
    yield run


def _by_wearer(run: Episode) -> Iterator[Episode]:
    episode: Episode = []
    for stretch in _stretches(run):
        if episode and not _may_be_one_wearer(episode, stretch):
            yield episode
            episode = []
        for walk in stretch:
            if len(episode) == MAX_WALKS:
                yield episode
                episode = []
            episode.append(walk)
    yield episode


def _stretches(run: Episode) -> Iterator[Episode]:
    """The walks of each wear session, cut where a named wearer is followed by somebody else.

    Among walks without a session, those in a row with one outcome stand in for one.
    """
    stretch, person = [run[0]], run[0].person
    for before, walk in itertools.pairwise(run):
        goes_on = walk.session == before.session and (
            walk.session is not None or walk.outcome == before.outcome
        )
        other = walk.outcome == UNKNOWN or walk.person not in (person, None)
        if not goes_on or (person and other):
            yield stretch
            stretch, person = [], None
        stretch.append(walk)
        person = walk.person or person
    yield stretch


def _may_be_one_wearer(earlier: Episode, later: Episode) -> bool:
    one, two = _walker(earlier), _walker(later)
    if one == two or IDENTIFIED not in (one.outcome, two.outcome):
        return True
    if one.person and two.person and one.person != two.person:
        return False
    if one.vagueness == two.vagueness:  # A resident and a stranger, both clearly so.
        return False
    session = later[0].session
    resumed = session is not None and any(walk.session == session for walk in earlier)
    if resumed and UNKNOWN not in (one.outcome, two.outcome):
        return True
    unclear = earlier if one.vagueness > two.vagueness else later
    strides = (w.strides * (1 if w.activity == WALKING else OFF_LEVEL_SHARE) for w in unclear)
    return sum(strides) <= ASIDE_STRIDES


def _walker(walks: Episode) -> _Walker:
    named = [walk for walk in walks if walk.person]
    unknown = sum(walk.outcome == UNKNOWN for walk in walks)
    if len(named) < max(unknown, 1):
        return _Walker(UNKNOWN if unknown else UNCERTAIN)
    ((person, _),) = Counter(walk.person for walk in named).most_common(1)
    return _Walker(IDENTIFIED, person, all(walk.by_owner for walk in named))


def _tied(episodes: list[Episode]) -> list[Episode]:
    """Two people who walk in step past one floor still keep an episode each."""
    episode_of = {walk.walk_id: episode for episode in episodes for walk in episode}
    for walk in [walk for episode in episodes for walk in episode]:
        for other_id in walk.joined:
            own, other = episode_of[walk.walk_id], episode_of.get(other_id)
            if other is None or other is own or len(own) + len(other) > 2 * MAX_WALKS:
                continue
            if len({_walker(own).person, _walker(other).person} - {None}) < 2:
                episode_of.update((moved.walk_id, own) for moved in other)
                own += other
                other.clear()
    return [episode for episode in episodes if episode]
