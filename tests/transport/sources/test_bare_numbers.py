import numpy as np
import pytest

from streammon.transport.frame import RejectedFrame
from streammon.transport.sources.bare_numbers import decode_numbers


@pytest.mark.parametrize(
    "payload", [b"1,2,3,nan", b"1;2;3;null;\0", b"1 2\r\n3 ovf\r\n", b"1,2\n3,\n", b"[[1, 2],\n [3, null]]"]
)
def test_each_spelling_gives_the_same_rows(payload):
    np.testing.assert_array_equal(decode_numbers(payload, 2), [[1, 2], [3, np.nan]])


@pytest.mark.parametrize("payload", [b"", b"1,2,3", b"1,2,3\n4,5,6", b"[[1,2,3],[4,5,6]]", b"a,b", b"\xff,1"])
def test_what_is_not_whole_rows_is_rejected(payload):
    with pytest.raises(RejectedFrame):
        decode_numbers(payload, 2)
