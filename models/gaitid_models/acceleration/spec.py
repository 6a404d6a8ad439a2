"""A worn accelerometer. A row is x, y, z in m/s², with gravity where the device gives it."""

from gaitid_models.core.kind_spec import CurveSpec, KindSpec

SPEC = KindSpec(
    title="Wearable",
    segmenter="segmentation.segmenter:AccelerationSegmenter",
    methods={
        "stride-match": "stride_match.method:StrideMatch",
        "hypersphere": "papers.hang_2011.hypersphere:Hypersphere",
        "curve-fusion": "papers.sun_2012.curve_fusion:CurveFusion",
    },
    step_counter="steps.counter:AccelerationStepCounter",
    live_picture="live:picture",
    walk_picture="picture:picture",
    studies="studies:studies",
    body_acceleration="body_acceleration:body_acceleration",
    both_sides="sides:both_sides",
    enough_strides=40,
    how_to_enrol="Wear the sensor where it will always be, and walk at your usual pace. "
    "Turns are fine.",
    worn=True,
    curves=CurveSpec(
        of="curves:curves",
        unit="m/s²",
        noun="Signal",
        description="the acceleration over one stride, from its strongest impact",
    ),
)
