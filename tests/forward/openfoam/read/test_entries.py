from pathlib import Path

import numpy as np
import pytest

from eddylearn import InputError
from eddylearn.forward.openfoam.read.dictionary import parse_dictionary
from eddylearn.forward.openfoam.read.fields import read_cell_values
from eddylearn.forward.openfoam.read.units import VISCOSITY


def parse(text):
    return parse_dictionary(text if isinstance(text, bytes) else text.encode(), Path("dict"))


@pytest.mark.parametrize(
    "text",
    [
        "nu 1e-5;",
        "nu nu [0 2 -1 0 0] 1e-5;",
        "nu [ 0 2 -1 0 0 0 0 ] 1e-05;",
        "nu 1e-5 [m^2/s];",
        "nu [m^2 s^-1] 1e-5;",
        "nu 10 [cSt];",
        "nu 10[mm^2/s];",
        "nu 0.01 [Pa*ms*m^3/kg];",
        "nu uniform 1e-5;",
        "nu constant 1e-5;",
        "nu { type constant; value 10 [cSt]; }",
        "nu table ((0 1e-5) (9 1e-5));",
        "nu table 2((0 1e-5) (9 1e-5));",
        "nu table; nuCoeffs { values ((0 1e-5)); }",
    ],
)
def test_spellings_of_one_number(text):
    file = parse(text)
    assert file.number("nu", dimensions=VISCOSITY) == pytest.approx(1e-5, rel=1e-12)
    assert not file.remarks and not file.unused()


@pytest.mark.parametrize(
    "text",
    [
        "U table ((0 (0 0 0)) (5 (2 0 0)));",
        "U { type table; values ((0 (0 0 0)) (5 (2 0 0))); }",
        "U { type scale; scale linearRamp; start 0; duration 5; value (2 0 0); }",
    ],
)
def test_a_function_of_time_gives_its_end_with_a_remark(text):
    file = parse(text)
    assert file.array("U", (2, 3)).tolist() == [[2, 0, 0]] * 2
    assert "U" in file.remarks[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nu 1e-3 [Pa s];", r"\[0 2 -1 0 0 0 0\]\n.*\[1 -1 -1 0 0 0 0\]"),
        ("nu 1 [furlong];", "furlong"),
        ("nu { type sine; amplitude 1; }", "sine"),
        ("nu polynomial ((1 0) (2 1));", "polynomial"),
        ("nu { type table; values ((0 1) (1 2)); outOfBounds repeat; }", "repeat"),
        ("nu { type table; values ((0 1)); units ([s] [cSt]); }", "units"),
        ("nu 1 2;", "a constant"),
    ],
)
def test_what_would_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse(text).number("nu", dimensions=VISCOSITY)


def test_keys_that_nothing_read_are_known():
    file = parse("speed 2; a $speed; b on; c 1; d 2; e 3;")
    file.number("a"), file.switch("b", False), file.ignore("c", "absent"), "d" in file
    assert file.unused() == ["d", "e"]


def test_conditionals_scoped_keys_and_removal():
    file = parse(
        """model kOmega; n 3; old1 1; old2 2; RAS { on 1; }
        #ifeq $model kEpsilon
            a 1;
            #if true
                a 2;
            #endif
        #elif #eval{ $n > 2 }
            a 3;
        #else
            a 4;
        #endif
        RAS/on 0;
        #remove "old.*"
        """
    )
    assert list(file) == ["model", "n", "RAS", "a"]
    assert (file.number("a"), file.section("RAS").switch("on", True)) == (3, False)


@pytest.mark.parametrize(
    ("arch", "code"),
    [
        ("LSB;label=32;scalar=32", "<f4"),
        ("MSB;label=64;scalar=64", ">f8"),
        ("MSB;scalar=32", ">f4"),
    ],
)
def test_binary_lists_follow_their_header(arch, code):
    values = np.arange(12.0).reshape(4, 3)
    head = f'FoamFile {{ format binary; arch "{arch}"; }} U nonuniform List<vector> 4('.encode()
    file = parse(head + values.astype(code).tobytes() + b"); after 1;")
    np.testing.assert_array_equal(file.array("U", (4, 3)), values)


def test_a_binary_list_of_another_precision_than_its_header_says_is_refused():
    head = b'FoamFile { format binary; arch "LSB;scalar=32"; } p nonuniform List<scalar> 2('
    with pytest.raises(InputError, match="arch"):
        parse(head + np.ones(2).tobytes() + b");").array("p", (2,))


@pytest.mark.parametrize(
    "text",
    [
        "2 ((1 2 3) (4 5 6))",
        "// remark\n((1 2 3) (4 5 6));",
        "U_LES nonuniform List<vector> 2 ((1 2 3) (4 5 6))",
        'internalField nonuniform List<vector> #include "list"; boundaryField {}',
    ],
)
def test_cell_values_with_and_without_a_field_around_them(tmp_path, text):
    (tmp_path / "list").write_text("2 ((1 2 3) (4 5 6))")
    (tmp_path / "U").write_text(text)
    assert read_cell_values(tmp_path / "U", 2, (3,)).tolist() == [[1, 2, 3], [4, 5, 6]]
    with pytest.raises(InputError, match="shape"):
        read_cell_values(tmp_path / "U", 3, (3,))
