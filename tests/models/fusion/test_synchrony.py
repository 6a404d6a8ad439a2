"""The shipped step model on real walks. studies.together holds its people out."""

from statistics import fmean

from gaitid_models.core.kinds import Kind
from gaitid_models.evaluation.dataset import PROBE
from gaitid_models.fusion import clocks
from gaitid_models.fusion.score_fusion import NAMING_ODDS
from gaitid_models.fusion.synchrony import alignments, shipped_model
from studies.step_fitting import rhythm_of, tempo_s
from tests.accuracy import dataset


def lends_a_name(worn, filmed):
    fits = alignments(worn, filmed, shipped_model())
    return clocks.weigh(clocks.UNKNOWN_OFFSET, fits)[0] >= NAMING_ODDS


def test_a_walk_is_in_step_with_itself_and_not_with_others_at_its_tempo():
    trials = zip(*(dataset(name).with_role(PROBE) for name in ("thigh", "markers")), strict=True)
    takes = [
        (thigh.person, rhythm_of(Kind.ACCELERATION, thigh), rhythm_of(Kind.MARKERS, markers))
        for thigh, markers in trials
    ]
    accidents = []
    for person, _, filmed in takes:
        others = [worn for who, worn, _ in takes if who != person]
        others.sort(key=lambda worn: abs(tempo_s(worn.motion) - tempo_s(filmed.motion)))
        accidents += [lends_a_name(worn, filmed) for worn in others[:3]]
    assert fmean(accidents) <= 0.02
    assert fmean(lends_a_name(worn, filmed) for _, worn, filmed in takes) >= 0.96
