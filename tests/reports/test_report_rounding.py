import pytest
from hypothesis import given
from hypothesis import strategies as st

from reports.naming import slug
from reports.rounding import p_value, rounded
from reports.rows import Row


def shown(value, lower, upper, quantity="abundance", unit=None):
    figure = Row(value=value, se=None, lower=lower, upper=upper, quantity=quantity, unit=unit)
    return rounded(figure).value, rounded(figure).interval


@pytest.mark.parametrize(
    ("figure", "expected"),
    [
        ((23880.0, 16453, 40511), ("23,900", "16,500 to 40,500")),
        ((452.3, 380.2, 570.9), ("452", "380 to 571")),
        ((56.42, 56, 58.1), ("56", "56 to 58")),
        ((56.1, 56, 56.4), ("56.1", "56.0 to 56.4")),
        ((38.0, 17, 123456.7), ("38", "17 to 120,000")),
        ((450.0, 300, None), ("450", "at least 300")),
        ((None, 1234, None), ("", "at least 1,234")),
        ((0.4321, 0.3555, 0.5123, "survival"), ("0.43", "0.36 to 0.51")),
        ((0.00432, 0.00211, 0.00876, "survival"), ("0.0043", "0.0021 to 0.0088")),
        ((3.456, 2.91, 4.27, "biomass", "kg"), ("3.46", "2.91 to 4.27")),
        ((-0.123, -0.3, 0.094, "change"), ("\u221212%", "\u221230% to +9%")),
        ((-0.2, -30.0, 30.0, "recruitment"), ("0", "\u221230 to 30")),
    ],
)
def test_digits_follow_the_uncertainty(figure, expected):
    assert shown(*figure) == expected


@given(
    st.floats(1e-4, 1e9),
    st.floats(0.01, 1),
    st.floats(1, 1e4),
    st.sampled_from(["abundance", "density"]),
)
def test_rounding_keeps_an_estimate_close_and_within_its_limits(value, below, above, quantity):
    value += quantity == "abundance"
    middle, interval = shown(value, value * below, value * above, quantity)
    lower, upper = (float(text.replace(",", "")) for text in interval.split(" to "))
    middle = float(middle.replace(",", ""))
    assert lower <= middle <= upper
    assert middle == pytest.approx(value, rel=0.05, abs=0.5 * (quantity == "abundance"))


def test_a_tiny_p_value_is_not_shown_as_zero():
    assert [p_value(p) for p in (1e-9, 0.0432, 0.456)] == ["< 0.001", "0.043", "0.46"]


def test_names_that_differ_only_in_case_accents_or_their_split_get_their_own_files():
    names = [("Å", "x"), ("å", "x"), ("a", "x"), ("A", "x"), ("a x", ""), ("../../a", "x")]
    slugs = {slug(*name).casefold() for name in names}
    assert len(slugs) == len(names)
    assert all(set(name) <= set("abcdefx0123456789-") for name in slugs)
