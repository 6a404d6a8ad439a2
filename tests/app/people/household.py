"""A store with simulated people, fed as the server feeds it, with no broker."""

import dataclasses
import functools
import secrets
import time

from gaitid.context import Context
from gaitid.people.enrolment import check_and_enrol
from gaitid.people.galleries import StoreRules, gallery_walks
from gaitid.server.ingest import intake
from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import ACCELERATION, StreamInfo
from gaitid_models.core.strides import pack_strides
from gaitid_models.fusion.sighting import read_sighting
from gaitid_models.recognition.recognizer import segment, walks_to_enrol
from gaitid_producers.simulators import floor
from gaitid_producers.simulators.acceleration import simulate_walk
from tests.app.server.house import ADA, BEN, Walked, config_text, enrol, sighted, walked

PHONE = '[sensors.phone]\nowner = "ada"  # In her coat.\n'


@functools.cache
def walking(person, seconds=60.0, seed=500):
    return list(walks_to_enrol(segment(ACCELERATION, [simulate_walk(person, seconds, seed=seed)])))


@functools.cache
def steps(person, seed):
    (walk,) = walks_to_enrol(segment(floor.LAYOUT, [floor.simulate_pass(person, seed=seed)]))
    return walk


class StoredHousehold:
    """Ada and Ben are enrolled on a wearable, and Ada owns the sensor `phone`."""

    def __init__(self, folder, config=""):
        (folder / "config.toml").write_text(config_text(config) + PHONE)
        self.folder, self.id = folder, Context.load(folder).home
        self.ada, self.ben = enrol(self.context, "Ada", ADA), enrol(self.context, "Ben", BEN)
        self.store = self.context.open_store()

    @property
    def context(self):
        return Context.load(self.folder)

    @property
    def version(self):
        return self.store.people.version(self.id)

    def person(self, name):
        return self.store.people.get(self.id, name)

    def enrol(self, name, walks, source="more.csv", placement=None):
        info = StreamInfo(self.id, "file", "file", ACCELERATION, source, placement=placement)
        return check_and_enrol(self.context, name, {info: walks})

    def take(self, walk):
        intake.take(self.store, self.context.config, walk.records())
        return walk

    def see(self, *arguments, **changes):
        return self.take(walked(self.context, *arguments, **changes))

    def cross(self, person, seed):
        """A pass over the floor that nobody is named for."""
        nobody = dict.fromkeys(("person", "candidate", "candidate_id", "score"))
        walk = self.copy_of(self._any_walk)
        floor_fields = {"kind": "floor", "sensor": "door", "outcome": "uncertain"}
        walk.decision = dataclasses.replace(walk.decision, **nobody, **floor_fields)
        strides = pack_strides(steps(person, seed))
        walk.detail = dataclasses.replace(
            walk.detail, kind="floor", scores={}, packed_strides=strides
        )
        return self.take(walk)

    @functools.cached_property
    def _any_walk(self):
        return walked(self.context, ADA)

    @staticmethod
    def copy_of(walk):
        id_ = secrets.token_hex(8)
        decision = dataclasses.replace(walk.decision, id=id_, walk_id=id_)
        return Walked(decision, dataclasses.replace(walk.detail, walk_id=id_))

    def note(self, walk, person_id, revision=0, enabled=True):
        told = read_sighting(sighted(walk, revision=revision, established=person_id).value)
        self.store.learned.note(told, walk.decision.end, enabled)

    def learn(self):
        return self.store.learned.learn(self.id, time.time())

    def learn_walk(self, walk, person_id):
        self.note(walk, person_id)
        self.learn()
        return walk

    def learned(self, walk):
        return self.store.learned.learned_as(walk.id)

    def walker(self, walk):
        entry = self.store.history.walk(walk.id)
        return entry.walker if entry else "erased"

    def gallery_strides(self, person_id, kind=Kind.ACCELERATION, placement="default"):
        people = gallery_walks(self.store, self.id, kind, placement).people
        return sum(map(len, people.get(person_id, ())))

    def rule(self, sensor, layout=ACCELERATION, **settings):
        info = StreamInfo(self.id, sensor, "stream", layout, **settings)
        return StoreRules(self.store, self.context.config, self.id).get(info)

    def bytes_on_disk(self):
        return b"".join(path.read_bytes() for path in self.folder.iterdir() if path.is_file())
