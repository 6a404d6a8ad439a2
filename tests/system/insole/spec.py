"""An insole. A row is the pressure under the heel, in kPa."""

from gaitid_models.core.kind_spec import KindSpec

SPEC = KindSpec(
    title="Insole",
    segmenter="segmenter:InsoleSegmenter",
    methods={"peak": "method:Peak"},
    enough_strides=10,
    how_to_enrol="Put the insole in your shoe, and walk.",
    columns=lambda layout: 1,
    worn=True,
)
