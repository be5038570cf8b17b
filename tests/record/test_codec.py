import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.readings import Readings
from store import blocks, codec

VALUES = st.one_of(st.floats(allow_infinity=False), st.integers(-30000, 30000).map(lambda tenths: tenths / 10))
STEPS = st.sampled_from([0, 1, 999_999, 1_000_000, 5_000_000, 3_600_000_000])
SERIES = st.lists(st.tuples(STEPS, VALUES, st.integers(0, 255)), min_size=1, max_size=40)


def plain(readings):
    return [list(map(repr, column.tolist())) for column in vars(readings).values()]


def block(origin, values, start=0):
    times = start + np.arange(len(values))
    return next(blocks.packed("c", Readings.of(times, np.array(values), np.zeros(len(values), np.uint8)), origin))


@given(st.lists(SERIES, min_size=1, max_size=4), st.integers(0, 2**52))
def test_packing_loses_nothing(serieses, start):
    parts = []
    for origin, rows in enumerate(serieses * 2):  # so that some blocks have one shape
        steps, values, qualities = zip(*rows, strict=True)
        times = start + origin + np.cumsum(steps)
        parts.append(Readings.of(times, np.array(values), np.array(qualities, np.uint8), origin))
    back, damaged = codec.unpack([each for part in parts for each in blocks.packed("c", part, int(part.origins[0]))])
    assert (plain(back), damaged) == (plain(Readings.joined(parts)), [])


def test_channels_that_are_packed_together_keep_their_own_values():
    rows = [[1.0] * 20, [0.5] * 19 + [0.125], [1 / 3] * 20, [np.nan] * 19 + [7.0], [0.0] * 19 + [-0.0], [1e300] * 20]
    qualities = np.arange(120, dtype=np.uint8).reshape(6, 20)
    made = blocks.packed_together("abcdef", np.arange(20) ** 2, np.array(rows), qualities, 3)
    for each, values, codes in zip(made, rows, qualities, strict=True):
        assert plain(codec.unpack([each])[0]) == plain(Readings.of(np.arange(20) ** 2, np.array(values), codes, 3))


@pytest.mark.parametrize(
    "damage",
    [
        lambda good: good._replace(data=good.data[:-1]),
        lambda good: good._replace(data=zlib.compress(b"")),
        lambda good: good._replace(data=zlib.compress(zlib.decompress(good.data) + b"\0")),
        lambda good: good._replace(data=zlib.compress(b"\1\x09\0" + bytes(16 + 9 + 2 + 1))),
        lambda good: good._replace(size=3),
        lambda good: good._replace(size=0),
    ],
)
def test_a_damaged_block_is_left_out_alone(damage):
    bad = damage(block(2, [3.5, 4.5], 10))
    back, damaged = codec.unpack([block(1, [1.5, 2.5]), bad, block(3, [5.5, 6.5], 20)])
    assert (back.times.tolist(), back.values.tolist()) == ([0, 1, 20, 21], [1.5, 2.5, 5.5, 6.5])
    assert (back.origins.tolist(), damaged) == ([1, 1, 3, 3], [bad])
