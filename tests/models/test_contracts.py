"""What every segmenter and every method must do, on simulated people."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import KINDS, new_segmenter, picture
from gaitid_models.core.samples import Samples, StreamInfo
from gaitid_models.core.state import pack, unpack
from gaitid_models.core.strides import StrideFound, pack_strides, unpack_strides
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery
from gaitid_models.recognition.open_walk import events_to_state
from gaitid_models.recognition.recognizer import recognize, segment, walks_to_enrol
from tests import simulated
from tests.simulated import LAYOUTS

every_kind = pytest.mark.parametrize("kind", Kind)
every_method = pytest.mark.parametrize(
    ("kind", "method"), [(kind, method) for kind in Kind for method in KINDS[kind].methods]
)
shares = st.lists(st.floats(0, 1), max_size=60)


def two_walks(kind):
    return simulated.one_after_another([simulated.walk(kind, 0), simulated.walk(kind, 7)])


def cut_at(samples, shares):
    return simulated.cut(samples, [int(share * len(samples)) for share in shares])


def decisions(kind, events):
    info = StreamInfo("home", "sensor", "stream", LAYOUTS[kind])
    return [v.decision for v in recognize(info, events, DecisionRule(simulated.gallery(kind)))]


def probe(kind, person):
    return max(walks_to_enrol(segment(LAYOUTS[kind], [simulated.walk(kind, person)])), key=len)


@every_kind
@settings(max_examples=12)
@given(shares=shares)
def test_cutting_samples_into_other_frames_changes_no_decision(kind, shares):
    samples = two_walks(kind)
    whole = decisions(kind, segment(LAYOUTS[kind], [samples]))
    assert sum(decision.final for decision in whole) == 2
    assert decisions(kind, segment(LAYOUTS[kind], cut_at(samples, shares))) == whole


@every_kind
def test_one_sample_at_a_time_changes_no_decision(kind):
    samples = two_walks(kind)
    singly = simulated.cut(samples, range(len(samples)))
    whole = decisions(kind, segment(LAYOUTS[kind], [samples]))
    assert decisions(kind, segment(LAYOUTS[kind], singly)) == whole


@every_kind
@settings(max_examples=12)
@given(shares=shares, seed=st.integers(0, 1000))
def test_heartbeats_and_restores_change_no_event_even_in_damaged_input(kind, shares, seed):
    layout, clean, random = LAYOUTS[kind], two_walks(kind), np.random.default_rng(seed)
    samples = Samples(clean.time_s.copy(), clean.values.copy())
    for bad in (np.nan, np.inf, -1e30):
        samples.values[random.integers(len(samples)), random.integers(layout.columns)] = bad
    segmenter, events = new_segmenter(layout), []
    for piece in cut_at(samples, shares):
        if len(piece):
            events += segmenter.advance(piece.time_s[0])
        events += segmenter.push(piece)
        saved, segmenter = pack(segmenter.snapshot()), new_segmenter(layout)
        segmenter.restore(unpack(saved))
    events += segmenter.finish()
    assert decisions(kind, events) == decisions(kind, segment(layout, [samples]))
    assert pack(events_to_state(events)) == pack(events_to_state(segment(layout, [samples])))


@every_kind
@pytest.mark.parametrize("jump_s", [-1e6, -3.0, 1e9, 1e300, np.nan, np.inf])
def test_walking_is_found_again_after_the_clock_jumps(kind, jump_s):
    first, second = simulated.walk(kind, 0), simulated.walk(kind, 1)
    jumped = Samples(first.time_s[-5:] + jump_s, first.values[-5:])
    later = Samples(second.time_s + 100.0, second.values)
    found = decisions(kind, segment(LAYOUTS[kind], [first, jumped, later]))
    assert [d.candidate for d in found if d.final][-1] == "p1"


@every_kind
def test_state_stays_bounded_however_long_the_stream(kind):
    samples, segmenter, sizes = simulated.walk(kind, 0), new_segmenter(LAYOUTS[kind]), []
    length_s = samples.time_s[-1] + 0.01
    for repeat in range(40):
        segmenter.push(Samples(samples.time_s + repeat * length_s, samples.values))
        sizes.append(len(pack(segmenter.snapshot())))
    assert max(sizes[20:]) <= 1.2 * max(sizes[:20]) < 400_000


@every_kind
def test_strides_survive_storage_and_can_be_drawn(kind):
    walk = probe(kind, 0)
    stored = unpack_strides(pack_strides(walk))
    gallery = simulated.gallery(kind)
    assert gallery.begin(stored).scores().tolist() == gallery.begin(walk).scores().tolist()
    for enrolled in ([], simulated.enrolled_walks(kind, 0)):
        drawn = json.loads(json.dumps(picture(kind, stored, enrolled), allow_nan=False))
        assert drawn["panels"] if drawn["type"] == "curves" else drawn["steps"]


@every_method
def test_each_resident_is_their_own_best_match(kind, method):
    gallery = simulated.gallery(kind, method)
    for person in range(3):
        assert np.argmax(gallery.begin(probe(kind, person)).scores()) == person


@every_method
def test_a_gallery_is_the_same_when_built_again_or_loaded(kind, method):
    gallery, walk = simulated.gallery(kind, method), probe(kind, 1)
    assert simulated.gallery.__wrapped__(kind, method).to_bytes() == gallery.to_bytes()
    loaded = Gallery.from_bytes(gallery.to_bytes())
    assert loaded.begin(walk).scores().tolist() == gallery.begin(walk).scores().tolist()


@every_method
def test_asking_for_scores_on_the_way_changes_none(kind, method):
    gallery, walk = simulated.gallery(kind, method), probe(kind, 2)
    tally = gallery.begin()
    for stride in walk:
        tally.add(stride)
        early = tally.scores(final=False)
        assert early is None or np.isfinite(early).all()
    assert tally.scores().tolist() == gallery.begin(walk).scores().tolist()


@every_method
def test_one_resident_with_one_stride_never_names_a_stranger(kind, method):
    gallery = Gallery.build(kind, method, {"p0": [simulated.enrolled_walks(kind, 0)[0][:1]]})
    info = StreamInfo("home", "sensor", "stream", LAYOUTS[kind])
    for stranger in (5, 6, 7):
        events = [StrideFound(stride) for stride in probe(kind, stranger)]
        scores = gallery.begin(probe(kind, stranger)).scores()
        assert scores is None or np.isfinite(scores).all()
        assert not any(v.decision.person for v in recognize(info, events, DecisionRule(gallery)))
