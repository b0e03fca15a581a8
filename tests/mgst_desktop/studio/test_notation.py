import random

import pytest

from engine.errors import InputError
from mgst_desktop.studio.notation import LOOKS, NUMBER, NUMBERS, PAIRS, POINTS, WHOLE, WORDS


@pytest.mark.parametrize(
    ("notation", "text", "value"),
    [
        (NUMBER, " 0.0250 ", 0.025),
        (NUMBER, "−1e-6", -1e-6),
        (NUMBER, "1 / 3", 1 / 3),
        (WHOLE, "1e6", 10**6),
        (WHOLE, "9007199254740993", 2**53 + 1),
        (NUMBERS, "1/3, 2 / 3 1", [1 / 3, 2 / 3, 1]),
        (NUMBERS, "(1.625,-0.3)", [1.625, -0.3]),
        (POINTS, "1, 2; 3, 4;", [[1, 2], [3, 4]]),
        (LOOKS, "None", []),
        (WORDS, 'age, "weight, kg", ""', ["age", "weight, kg", ""]),
        (PAIRS, "PARAMCD = ALT, AVISIT=Week 24", {"PARAMCD": "ALT", "AVISIT": "Week 24"}),
    ],
)
def test_reading(notation, text, value):
    assert repr(notation.read(text)) == repr(value)


@pytest.mark.parametrize(
    ("notation", "text", "cause"),
    [
        (NUMBER, "0,025", "use a decimal point"),
        (NUMBER, "2.5%", "as 0.025"),
        (NUMBER, "nan", "must be a number"),
        (NUMBER, "1_000", "must be a number"),
        (NUMBER, "1e999", "finite"),
        (NUMBER, "1/0", "finite"),
        (NUMBERS, "0,5 1", "decimal point"),
        (NUMBERS, "0,5, 1,5", "decimal point"),
        (NUMBERS, "1,,2", "lacks a number"),
        (WORDS, 'a, "b', "must be written like"),
        (PAIRS, "PARAMCD", "must be written like"),
        (PAIRS, "a = 1, a = 2", "repeats"),
    ],
)
def test_what_is_unclear_is_refused(notation, text, cause):
    with pytest.raises(InputError, match=cause):
        notation.read(text)


def test_what_is_written_reads_back_exactly():
    rng = random.Random(1)
    for _ in range(300):
        numbers = [rng.gauss(0, 1) * 10.0 ** rng.randint(-30, 30) for _ in range(3)]
        words = ["".join(rng.choices('ab ,="é', k=rng.randint(0, 5))) for _ in range(3)]
        pairs = dict(zip(words, reversed(words), strict=True))
        for notation, value in ((NUMBERS, numbers), (WORDS, words), (PAIRS, pairs)):
            assert notation.read(notation.write(value)) == value
