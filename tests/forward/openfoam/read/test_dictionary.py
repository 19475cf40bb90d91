import contextlib
import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eddylearn import InputError
from eddylearn.forward.openfoam.read.dictionary import read_dictionary
from eddylearn.forward.openfoam.write.files import write_file


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    (system := tmp_path_factory.mktemp("case") / "system").mkdir()
    return system


def read(folder, text):
    (folder / "dict").write_text(text)
    return read_dictionary(folder / "dict")


def test_includes_macros_and_merging(folder):
    (folder / "shared.gz").write_bytes(gzip.compress(b"speed 2; wall { type noSlip; n 1; }"))
    (folder.parent / "top").write_text("nu 1e-5;")
    dictionary = read(
        folder,
        """
        #include "shared"
        #include "$FOAM_CASE/top"
        #includeIfPresent "absent"
        #inputMode merge
        U uniform ($speed 0 ${speed}); // a comment; with $undefined
        speed 3; /* later wins */
        outer { x 5; inner { a $../x; b $:wall.n; c $speed; d $!outer/x; } }
        left { $wall; n 2; }
        right $wall;
        outer { y $nu; }
        """,
    )
    np.testing.assert_array_equal(dictionary.array("U", (2, 3)), [[2, 0, 2]] * 2)
    assert [dictionary.section("outer").section("inner").number(key) for key in "abcd"] == [
        5,
        1,
        3,
        5,
    ]
    assert (dictionary.section("left").word("type"), dictionary.section("left").number("n")) == (
        "noSlip",
        2,
    )
    assert (
        dictionary.section("right").number("n") == 1
        and dictionary.section("outer").number("y") == 1e-5
    )


def test_exact_keys_beat_patterns_and_later_patterns_beat_earlier(folder):
    dictionary = read(folder, 'wallA 1; ".*" 2; "wall.*" 3; div(phi,U) 4;')
    assert [dictionary.number(key) for key in ("wallA", "inlet", "wallB", "div(phi,U)")] == [
        1,
        2,
        3,
        4,
    ]


@pytest.mark.parametrize(
    "code", ['#calc "system(1)"', "#codeStream { code #{ os << 1; #}; }", "#eval{ rand() }"]
)
def test_code_is_refused_by_name_only_where_it_is_needed(folder, code):
    dictionary = read(folder, f"a {code}; b $a; c 3;")
    assert dictionary.number("c") == 3
    with pytest.raises(InputError, match=code.split()[0].rstrip("{") + ", which is never executed"):
        dictionary.number("b")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a { b 1;", "closes a"),
        ("a 1", "cut short"),
        ("a 1; }", "too many"),
        ('#include "dict"', "cycle"),
        ('#include "absent"', "absent is missing"),
        ("a $b;", "not defined"),
        ("#ifeq 1 1", "#ifeq"),
        ("a nonuniform List<scalar> 3(1 2);", "the 3 entries that it declares"),
        ("a nonuniform List<scalar> 3(1 2 nan);", "finite"),
    ],
)
def test_faults_are_named(folder, text, message):
    with pytest.raises(InputError, match=message):
        read(folder, text).array("a", (3,))


@given(
    st.lists(
        st.sampled_from(
            [*'ab1 ;{}()"$#\n/*.', "#include", "#remove ", "uniform ", "List<scalar> 2(", "#{"]
        ),
        max_size=25,
    )
)
def test_no_text_crashes_the_reader(folder, pieces):
    with contextlib.suppress(InputError):
        assert np.isfinite(read(folder, "".join(pieces)).number("a"))


@given(st.binary(min_size=24, max_size=240), st.sampled_from([b"", b";}", b"$a //", b'"#{/*']))
def test_binary_fields_survive_whatever_bytes_they_hold(folder, noise, trap):
    raw = trap + noise
    values = np.nan_to_num(np.frombuffer(raw[: len(raw) // 24 * 24]).reshape(-1, 3))
    write_file(folder / "U", {"internalField": values, "after": 7}, "volVectorField")
    dictionary = read_dictionary(folder / "U")
    np.testing.assert_array_equal(dictionary.array("internalField", values.shape), values)
    assert dictionary.number("after") == 7
