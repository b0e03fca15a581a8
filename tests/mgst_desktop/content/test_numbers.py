import math
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from mgst_desktop.content import numbers


def read(text):
    return float(numbers.for_spreadsheet(text))


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (numbers.number, 1.21, "1.210"),
        (numbers.number, -0.04331, "−0.04331"),
        (numbers.number, 9.99996, "10.00"),
        (numbers.number, 1234567.8, "1,234,568"),
        (numbers.number, -2.5e-6, "−2.500e−6"),
        (numbers.number, 3e12, "3.000e12"),
        (numbers.number, -0.0, "0"),
        (numbers.number, None, "–"),
        (numbers.number, -math.inf, "−∞"),
        (numbers.given, 0.1 + 0.2, "0.3"),
        (numbers.probability, 0.025, "0.0250"),
        (numbers.probability, 0.001, "0.00100"),
        (numbers.probability, 4.2e-9, "4.20e−9"),
        (numbers.probability, 0.99999, ">0.9999"),
        (numbers.percent, 0.99996, ">99.9%"),
        (numbers.percent, 1.0002, "100.0%"),
        (numbers.percent, 1.0, "100.0%"),
        (numbers.percent, 1e-5, "<0.1%"),
        (numbers.correlation, -0.99996, "−0.99996"),
        (numbers.correlation, -1e-9, "0.000"),
        (numbers.size, 115.2845, "115.28"),
        (numbers.level, 0.975, "97.5%"),
    ],
)
def test_known_values(write, value, text):
    assert write(value) == text


def test_four_digits_survive_at_any_scale():
    random = np.random.default_rng(1)
    for value in random.normal(size=2000) * 10.0 ** random.uniform(-15, 15, 2000):
        text = numbers.number(value)
        assert read(text) == pytest.approx(value, rel=5.1e-4, abs=0)
        assert len(text) <= 11


@pytest.mark.parametrize("scale", [1e-9, 1e-6, 1e-3, 1, 1e3, 1e6, 1e9])
def test_close_values_keep_their_order(scale):
    random = np.random.default_rng(2)
    for gap in 10.0 ** random.uniform(-17, 0, 200):
        low = scale * random.normal()
        high = max(low + abs(low) * gap, math.nextafter(low, math.inf))
        write = numbers.aligned([7 * scale], 4, [(low, high)])
        assert read(write(low)) < read(write(high))


def test_equal_values_get_no_extra_digits():
    assert numbers.aligned([0.83042], 4, [(0.83042, 0.83042), (0.83042, None)])(0.83042) == "0.8304"


def test_a_p_value_just_over_alpha_does_not_print_as_alpha():
    assert numbers.p_value(0.02500004, 0.025) == "0.02500004"


def test_a_p_value_that_underflows_does_not_print_as_zero():
    assert numbers.p_value(0.0, 0.025) == "<1e−10"


def test_a_difference_just_over_its_tolerance_shows_it():
    assert numbers.errors_apart(1.037e-4, 1e-4) == ("1.04e−4", "1.00e−4")


def test_aligned_values_share_decimals_but_never_round_to_zero():
    write = numbers.aligned([9.87916, 2.05037, 0.83042], 5)
    assert [write(x) for x in (9.87916, -0.04331, -2e-7)] == ["9.8792", "−0.0433", "−2.00e−7"]


def test_times_are_given_in_utc():
    moment = datetime(2025, 1, 1, 1, 30, tzinfo=timezone(timedelta(hours=2)))
    assert numbers.timestamp(moment) == "2024-12-31 23:30:00 UTC"


def test_only_numerals_are_respelt_for_a_spreadsheet():
    assert numbers.for_spreadsheet("−1,234.5") == "-1234.5"
    assert numbers.for_spreadsheet("pain, sleep") == "pain, sleep"
