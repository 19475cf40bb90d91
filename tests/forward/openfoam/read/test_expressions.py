import math
from pathlib import Path

import pytest

from eddylearn import InputError
from eddylearn.forward.openfoam.read.dictionary import parse_dictionary

VARIABLES = "a 3; b -2.0; nu [0 2 -1 0 0 0 0] 1.5e-5; U (3 4 0); sub { c 7; } on true;"


def value(formula):
    return parse_dictionary(f"{VARIABLES} x {formula};".encode(), Path("dict")).value("x")


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ('#calc "2500*$nu/0.001"', 37.5),
        ('#calc "1 - 2 - 3 * 2 + 8 / 2 / 2"', -5),
        ('#calc "1-$b"', 3),
        ('#calc "7/2"', 3),  # C++
        ('#calc "-7/2"', -3),
        ('#calc "$a/2"', 1),
        ('#calc "$a/$b"', -1.5),
        ('#calc "7./2"', 3.5),
        ('#eval "7/2"', 3.5),
        ("#eval{ $a/2 }", 1.5),
        ("#eval #{ ${a} * $sub.c /* remark */ #}", 21),
        ("${{ 2*${sub/c} }}", 14),
        ('#calc "1.5*pow(($a * 0.1), 2)"', 0.135),
        ('#calc "Foam::sqrt(4.0)*std::cos(Foam::constant::mathematical::pi)"', -2),
        ("#eval{ sin(degToRad(30)) + pi() }", 0.5 + math.pi),
        ("#eval{ $a > 2 && $on ? 10 : 1/0 }", 10),
        ('#calc "mag($<vector>U) + $<vector>U.y()"', 9),
        ("#eval{ $[(vector) U] & vector(1, 1, 1) }", 7),
        ('#calc "round(-2.5) + max(1, 2)"', -1),
        ("#neg $b", 2),
        ("-$b", 2),
    ],
)
def test_arithmetic(formula, expected):
    assert value(formula) == pytest.approx(expected, rel=1e-12)


def test_vectors_and_formulas_inside_lists():
    assert value('#calc "2*$U/4.0 - vector(0, 0, 1)"').tolist() == [1.5, 2, -1]
    assert value('uniform (#calc "$a*2" #eval{ 1/4 } 0)').tolist() == [6, 0.25, 0]


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        ("system(1)", "system is not a known function"),
        ("__import__('os')", "not arithmetic"),
        ("1/0", "undefined"),
        ("sqrt(-1.0)", "undefined"),
        ("pow(9, pow(9, 9))", "too large"),
        ("1e308*10", "too large"),
        ("*".join(["99999999"] * 9), "too large"),
        ("2^3", "pow"),
        ("$missing + 1", "missing is not a defined number"),
        ("1 +", "stands where a number should"),
        ("1 2", "stands where the end should"),
        ("sqrt(1, 2)", "2 arguments"),
        ("(" * 50 + "1" + ")" * 50, "nested"),
        ("-" * 500 + "1", "nested"),
        ("1+" * 3000 + "1", "longer"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_not_arithmetic_is_refused_with_its_reason(formula, reason):
    with pytest.raises(InputError, match=reason):
        value(f'#calc "{formula}"')
