import gzip
from types import SimpleNamespace

import numpy as np
import pytest

from gaitid_models.core.samples import ACCELERATION, Samples
from gaitid_producers.files import Recording, registry
from tests.producers.files.made import ACC, CLEAN, T, assert_is_walk, read, refusal, write

TOY = b"TOY\0" + np.column_stack([T, ACC]).tobytes()


def read_toy(content, options):
    rows = np.frombuffer(b"".join(content.source.chunks())[4:]).reshape(-1, 4)
    return [Recording(ACCELERATION, lambda: iter([Samples.of(rows[:, 0], rows[:, 1:])]))]


@pytest.mark.parametrize("save", [bytes, gzip.compress])
def test_a_new_format_is_a_module_and_a_line_in_the_list(tmp_path, save):
    path = write(tmp_path, save(TOY))
    assert "binary format" in refusal(path)
    toy = SimpleNamespace(sniff=lambda content: content.head[:4] == b"TOY\0", read=read_toy)
    registry.FORMATS.insert(0, toy)
    try:
        assert_is_walk(read(path)[0])
        assert_is_walk(read(write(tmp_path, CLEAN))[0])
    finally:
        registry.FORMATS.remove(toy)
