import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netcartpole.numerics.elementary import log, sin_cos


@settings(max_examples=500)
@given(st.floats(-1e9, 1e9) | st.floats(-10, 10))
def test_sine_and_cosine_match_libm(angle):
    assert sin_cos(angle) == pytest.approx((math.sin(angle), math.cos(angle)), abs=1e-15, rel=0)


@settings(max_examples=500)
@given(st.floats(2.0**-33, 1))
def test_log_matches_libm(x):
    assert log(x) == pytest.approx(math.log(x), rel=1e-14, abs=0)
