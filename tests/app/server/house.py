"""A simulated household, the records that a worker would write for it, and a client."""

import asyncio
import collections
import dataclasses
import functools
import http.client
import itertools
import json
import secrets
import time
from urllib.parse import urlsplit

import jsonschema
from aiokafka import AIOKafkaProducer

from gaitid import processes
from gaitid.people.enrolment import enrol_walks
from gaitid.people.galleries import StoreRules
from gaitid.server.ingest.reading import TopicRecord
from gaitid_models.core.samples import ACCELERATION, Samples, StreamInfo
from gaitid_models.core.strides import pack_strides
from gaitid_models.fusion.sighting import SightedWalk, Sighting
from gaitid_models.recognition.recognizer import recognize, segment, walks_to_enrol
from gaitid_producers.simulators.acceleration import simulate_walk
from gaitid_streams import frames, topics
from gaitid_streams.walks import WalkDetail
from tests.services import Installation, wait_for

ADA, BEN, STRANGER, OTHER_STRANGER = 0, 1, 7, 9
ODD_NAMES = ("<b>Zoë</b>", "=1+1", "a/#", "{0}", "x'); DROP TABLE people;--")

SENSORS = """
[sensors.kitchen]
room = "Kitchen"
[sensors.study]
room = "Study"
[sensors.door]
kind = "floor"
forward_to = "Hall"
backward_to = "outside"
"""

_offsets = itertools.count(1)
# By home, so that a test gets the same walks whatever ran before it.
_seeds = collections.defaultdict(lambda: itertools.count(1))


def config_text(more=""):
    """A home of its own, so that tests can share Kafka and Redis."""
    return f'home = "h{secrets.token_hex(4)}"\n{more}\n{SENSORS}'


@functools.cache
def _enrolment(person):
    pieces = [simulate_walk(person, 15.0, seed=1000 + seed) for seed in range(3)]
    return [walk for one in pieces for walk in walks_to_enrol(segment(ACCELERATION, [one]))]


def enrol(context, name, person):
    """Returns the person's id."""
    info = StreamInfo(context.home, "enrolment", "enrolment", ACCELERATION)
    enrol_walks(context, name, {info: _enrolment(person)})
    with context.open_store() as store:
        return store.people.get(context.home, name).id


@dataclasses.dataclass
class Walked:
    decision: object
    detail: WalkDetail

    @property
    def id(self):
        return self.decision.walk_id

    def messages(self):
        key = topics.sensor_key(self.decision.home, self.decision.sensor)
        return [
            (topics.DECISIONS, key, json.dumps(self.decision.to_dict()).encode()),
            (topics.WALKS, key, self.detail.encode()),
        ]

    def records(self):
        return [
            TopicRecord(topic, 0, next(_offsets), time.time(), key, value)
            for topic, key, value in self.messages()
        ]


def walked(context, person, /, sensor="kitchen", ago_s=0.0, seed=None, **changes):
    """One walk as the recogniser decides it now, with `changes` to its final decision."""
    info = StreamInfo(context.home, sensor, secrets.token_hex(4), ACCELERATION)
    with context.open_store() as store:
        rule = StoreRules(store, context.config, context.home).get(info)
    seed = next(_seeds[context.home]) if seed is None else seed
    samples = simulate_walk(person, 10.0, seed=seed)
    decision, strides, scores, *_ = list(recognize(info, segment(ACCELERATION, [samples]), rule))[
        -1
    ]
    end = time.time() - ago_s
    decision = dataclasses.replace(decision, **{"start": end - 8, "end": end, **changes})
    detail = WalkDetail(
        *(decision.walk_id, decision.home, "acceleration", "default", scores),
        *(rule.accept, rule.reject, pack_strides(strides)),
    )
    return Walked(decision, detail)


def in_a_row(walk, count):
    """Copies of a walk as full walks of one wear session, of which the last ends as it does."""
    session, copies = secrets.token_hex(8), []
    for before in reversed(range(count)):
        id_, end = secrets.token_hex(8), walk.decision.end - 32 * before
        full = {"start": end - 32, "end": end, "strides": 30, "session": session}
        decision = dataclasses.replace(walk.decision, id=id_, walk_id=id_, **full)
        copies.append(Walked(decision, dataclasses.replace(walk.detail, walk_id=id_)))
    return copies


def crossed(context, person, direction, /, **changes):
    """A walk that is reported as a clear pass over the floor at the door."""
    floor = {"kind": "floor", "method": "footstep", "score": 100.0, "direction": direction}
    return walked(context, person, "door", **floor | changes)


def sighted(walk, *others, person=None, revision=1, outcome=None, established=None):
    """The record of a sighting of `walk` with `others`, which names a person's id or nobody."""
    keys = [field.name for field in dataclasses.fields(SightedWalk)][:-2]
    walks = [SightedWalk(**{k: getattr(w.decision, k) for k in keys}) for w in (walk, *others)]
    walks[0].established = established
    sighting = Sighting(
        id=f"{walk.id}-{revision}",
        walk_id=walk.id,
        revision=revision,
        home=walk.decision.home,
        replay=walk.decision.replay,
        walks=walks,
        outcome=outcome or ("identified" if person else "uncertain"),
        person=None,
        candidate=None,
        candidate_id=person,
        confidence=0.97 if person else None,
        basis="sensors",
        probabilities={person: 0.97} if person else {},
    )
    key, value = sighting.home.encode(), json.dumps(sighting.to_dict()).encode()
    return TopicRecord(topics.SIGHTINGS, 0, next(_offsets), time.time(), key, value)


def frame_messages(home, sensor, samples, layout=ACCELERATION, **fields):
    """A live stream whose samples end now, in frames of a second."""
    info = StreamInfo(home, sensor, secrets.token_hex(4), layout)
    now = time.time()
    times = samples.time_s + (now - samples.time_s[-1])
    seconds = (samples.time_s - samples.time_s[0]).astype(int)
    messages = []
    for seq in range(seconds[-1] + 1):
        piece = Samples.of(times[seconds == seq], samples.values[seconds == seq])
        frame = frames.Frame(info, seq, piece, sent_at=now, **fields)
        key = topics.sensor_key(home, sensor)
        messages.append((topics.SAMPLES[layout.kind], key, frames.encode(frame)))
    return messages


def csv_bytes(person, seconds, seed=0):
    samples = simulate_walk(person, seconds, seed=seed)
    rows = (
        f"{t:.3f},{x:.3f},{y:.3f},{z:.3f}\n"
        for t, (x, y, z) in zip(samples.time_s, samples.values, strict=True)
    )
    return ("time_s,ax_mps2,ay_mps2,az_mps2\n" + "".join(rows)).encode()


@dataclasses.dataclass
class Answer:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class House(Installation):
    """An installation with a signed-in client. Every answer is checked against the OpenAPI file."""

    def serve(self):
        self.server = self.spawn("serve", "--port", 0)
        self.wait_reading()
        return self

    def wait_reading(self):
        def listening():
            return processes.running(self.data_dir, "server")

        self.url = wait_for(listening, self.log)[0].details["url"]
        wait_for(lambda: not self.api("/status")["parts"]["history"], self.log)

    @property
    def token(self):
        return (self.data_dir / "token").read_text().strip()

    def connect(self, source="127.0.0.1"):
        address = urlsplit(self.url)
        return http.client.HTTPConnection(address.hostname, address.port, 120, (source, 0))

    def request(self, path, method="GET", body=None, headers=None, signed=True, source="127.0.0.1"):
        token = {"Authorization": f"Bearer {self.token}"} if signed else {}
        connection = self.connect(source)
        try:
            connection.request(method, path, body, token | (headers or {}))
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read())
        finally:
            connection.close()

    def api(self, path, method="GET", body=None, status=200, headers=None):
        data = json.dumps(body) if isinstance(body, dict) else body
        answer = self.request(f"/api/v1{path}", method, data, headers)
        assert answer.status == status, answer.body
        self._check(f"/api/v1{path}".partition("?")[0], method.lower(), answer)
        return answer.json

    def upload(self, path, files, status=200, **fields):
        parts = [(f'name="{key}"', str(value).encode()) for key, value in fields.items()]
        parts += [(f'name="file"; filename="{name}"', data) for name, data in files.items()]
        body = b"".join(
            f"--cut\r\nContent-Disposition: form-data; {head}\r\n\r\n".encode() + data + b"\r\n"
            for head, data in parts
        )
        headers = {"Content-Type": "multipart/form-data; boundary=cut"}
        return self.api(path, "POST", body + b"--cut--\r\n", status, headers)

    def send(self, messages):
        async def produce():
            async with AIOKafkaProducer(**self.kafka.client_options()) as producer:
                sent = [await producer.send(topic, value, key) for topic, key, value in messages]
                await asyncio.gather(*sent)

        asyncio.run(produce())

    def see(self, *walks):
        """Publish walks, and wait until the server has the last one."""
        self.send([message for walk in walks for message in walk.messages()])
        for walk in walks[-1:]:
            wait_for(lambda walk=walk: self.has(walk), self.log)
        return walks[-1]

    def has(self, walk):
        answer = self.request(f"/api/v1/walks/{walk.id}")
        return answer.status == 200 and answer.json["evidence"]

    def where(self, name):
        (found,) = (one for one in self.api("/presence")["presence"] if one["person"] == name)
        return found["state"], found["room"]

    @functools.cached_property
    def description(self):
        return self.request("/api/v1/openapi.json").json

    def _check(self, path, method, answer):
        def fits(template):
            pairs = itertools.zip_longest(template.split("/"), path.split("/"))
            return all(part is not None and wanted in (part, "{id}") for wanted, part in pairs)

        (operations,) = (ops for name, ops in self.description["paths"].items() if fits(name))
        responses = operations[method]["responses"]
        described = responses.get(str(answer.status), responses["default"])
        schema = described["content"]["application/json"]["schema"]
        whole = {**schema, "components": self.description["components"]}
        jsonschema.Draft202012Validator(whole).validate(answer.json)
