"""A wrong body gets a sentence that names the field and the remedy."""

from typing import Annotated, Literal

import pytest
from msgspec import Meta, Struct

from gaitid.server.http.api.reading import read_body
from gaitid.server.refusal import Refusal


class Part(Struct, forbid_unknown_fields=True):
    side: Literal["left", "right"] | None = None


class Order(Struct, forbid_unknown_fields=True):
    name: str
    count: Annotated[int, Meta(ge=1)] | None = None
    parts: list[Part] = []


@pytest.mark.parametrize(
    ("data", "sentence"),
    [
        (b"", "The body must be a JSON object, in UTF-8."),
        (b'{"name": "\xff"}', "The body must be a JSON object, in UTF-8."),
        (b"[]", "The body must be a JSON object, not a list."),
        (b"{}", "The body needs 'name'."),
        (b'{"name": 7}', "name must be a text, not a whole number."),
        (b'{"count": 0}', "count must be a whole number >= 1."),
        (b'{"count": "2"}', "count must be a whole number or null, not a text."),
        (b'{"nmae": "a"}', "The body takes no 'nmae'; choose from name, count, parts."),
        (b'{"parts": [{"side": "up"}]}', "parts[0].side cannot be 'up'; choose from left, right."),
    ],
)
def test_a_wrong_body_is_explained(data, sentence):
    with pytest.raises(Refusal) as refused:
        read_body(data, Order)
    assert (refused.value.status, str(refused.value)) == (400, sentence)


def test_a_right_body_becomes_its_type():
    assert read_body(b'{"name": "a", "parts": [{}]}', Order) == Order("a", None, [Part()])
