"""What a home sees of its people, and what one walk says about one of them."""

from __future__ import annotations

from msgspec import Struct

from gaitid_models.core.decision import IDENTIFIED, UNCERTAIN

OUTSIDE = "outside"

SURE_ODDS = 200.0
WEAK_ODDS = 4.0
"""Of a walk that is barely identified, and of an uncertain one on the person's own wearable."""

RESIDENT_PRIOR = 3.0
"""A decision's confidence takes half of all walkers for strangers. A home sees fewer."""

NEAREST_ODDS = (0.3, 3.0)
"""The least and the most that being the best match of an uncertain walk is worth."""

OTHER_ODDS = 0.1
"""Of anybody else, when a walk has no name."""


class SeenWalk(Struct, frozen=True):
    """A final walk, after joining and corrections. People are given by id.

    `at` is the Unix time of its end. `room` is where it led, and None where the sensor only shows
    that the walker is home. It is `entering` if it came from outside, and `sure` if its name is
    clear of the threshold. `ruled_out` are those whom a correction says that it was not.
    A name is `by_owner` if it was given only because the sensor is that person's.
    """

    at: float
    began: float
    sensor: str
    outcome: str
    candidate: str | None = None
    confidence: float | None = None
    sure: bool = False
    room: str | None = None
    entering: bool = False
    worn: bool = False
    owner: str | None = None
    ruled_out: tuple[str, ...] = ()
    by_owner: bool = False

    @property
    def at_door(self) -> bool:
        return not self.worn and (self.entering or self.room == OUTSIDE)

    def names(self, person: str) -> bool:
        return self.outcome == IDENTIFIED and self.candidate == person

    def shows(self, person: str) -> bool:
        """Whether it names a person by their gait, and not by whose sensor it was."""
        return self.names(person) and not self.by_owner and person not in self.ruled_out

    def vouches_for(self, person: str) -> bool:
        """Whether it names a person, or is on their own wearable and does not speak against it."""
        own = self.worn and self.owner == person and self.outcome == UNCERTAIN
        return person not in self.ruled_out and (own or self.names(person))

    def odds(self, person: str) -> float:
        """That this person walked, if they were where the walk began."""
        if person in self.ruled_out or (self.outcome == IDENTIFIED and not self.names(person)):
            return 0.0
        if self.names(person) and self.sure:
            return SURE_ODDS
        if self.vouches_for(person):
            return WEAK_ODDS
        if self.worn:
            return 0.0
        if self.outcome != UNCERTAIN or self.candidate != person:
            return OTHER_ODDS
        least, most = NEAREST_ODDS
        chance = min(self.confidence or 0.0, 0.99)
        return min(max(RESIDENT_PRIOR * chance / (1 - chance), least), most)


class Reach(Struct, frozen=True):
    """A wearable began `reporting`, or sent its last samples for a while.

    It was `resting` if it lay still in those samples, as on a table.
    """

    at: float
    sensor: str
    reporting: bool
    resting: bool = False


class ByHand(Struct, frozen=True):
    """The user said that a person is `home`, or is not."""

    at: float
    person: str
    home: bool


class Tracked(Struct, frozen=True):
    """A tracker outside gaitid, such as a phone's GPS, says that a person is `home`, or is not.

    None says that it no longer knows. `source` names the tracker, of which a person may have many.
    """

    at: float
    person: str
    home: bool | None
    source: str


OtherCue = Reach | ByHand | Tracked
Cue = SeenWalk | OtherCue
