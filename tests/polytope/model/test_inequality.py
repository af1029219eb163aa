from fractions import Fraction

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from orpkit import Inequality, InputError

names = st.text(' ab,[]"\\+->=1\u00e5\u2212\u00a0', min_size=1, max_size=6)
variables = st.builds("x[{},{}]".format, names, st.integers(1, 9)) | st.builds(
    "z[{}]".format, st.integers(1, 9)
)


@example({"x[a ,2]": 1, "x[ a,2]": 2}, 1)
@given(st.dictionaries(variables, st.fractions(max_denominator=9), max_size=5), st.integers(-9, 9))
def test_text_reads_back(terms, rhs):
    inequality = Inequality(terms, rhs)
    assert Inequality.parse(str(inequality)) == inequality


@pytest.mark.parametrize(
    "text",
    [
        "z[1] - 2 x[c1,2] >= 3",
        "2*z[1]-4*x[ c1 , 2 ]>=6",
        "0.1 z[1] >= 0.3 + 1/5 x[c1,2]",
        "2x[c1,2] + 3 \u2264 z[1]",
        "z[1] + z[2] \u2212 x[c1,2] - x[c1,2] - z[2] => 3",
    ],
)
def test_spellings_of_one_inequality(text):
    assert Inequality.parse(text) == Inequality({"z[1]": Fraction(1, 3), "x[c1,2]": Fraction(-2, 3)}, 1)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "z[1]",
        "z[1] > 1",
        "z[1] = 1",
        "z[1] z[2] >= 1",
        "y[1] >= 1",
        "x[1] >= 1",
        "z[1] >= 1/0",
        "2 * >= 1",
    ],
)
def test_malformed_text_is_refused(text):
    with pytest.raises(InputError):
        Inequality.parse(text)


def test_denominators_that_multiply_past_printing_are_refused():
    text = " + ".join(f"1/{10**900 + k} z[{k}]" for k in range(1, 9)) + " >= 1"
    with pytest.raises(InputError, match="3,900 digits"):
        Inequality.parse(text)
