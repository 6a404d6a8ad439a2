import numpy as np
import pytest

from gaitid_models.core.errors import GaitidError
from gaitid_producers.units import parse_unit


@pytest.mark.parametrize(
    ("text", "one_g"),
    [
        ("G", 1),
        ("mg", 1000),
        *((text, 9.80665) for text in ("m/s²", "m/s^2", "m s-2", "m·s⁻²", "mps2", "m/s/s")),
        ("ft/s2", 32.174),
        ("ADXL345", 256),
        ("adxl330", 614.4),
        *((text, 16384) for text in ("16384", "16384/g", "16384 LSB/g", "1/16384g")),
        ("4mg", 250),
        ("0.01 m/s2", 980.665),
        ("100/g@500", 600),
    ],
)
def test_one_g_in_each_unit(text, one_g):
    assert parse_unit(text).to_mps2(np.array(one_g)) == pytest.approx(9.80665, rel=1e-4)


@pytest.mark.parametrize("text", ["", "m/s", "deg/s", "0/g", "0.004", "1e999/g", "1e-320/g"])
def test_anything_else_lists_the_units(text):
    with pytest.raises(GaitidError, match="16384/g"):
        parse_unit(text)
