import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eddylearn import InputError
from eddylearn.forward.observations.readers import text
from eddylearn.forward.observations.readers.table import TableOptions, read_table

CLEAN = np.array([[0.5, 1.25, 0.75, -0.125], [2.0, 0.25, -0.5, 0.0625]])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "piv.csv"

    def parse(contents, **options):
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return read_table(path, TableOptions(**options))

    return parse


def matrix(table):
    return np.stack(
        [table.coordinates["x"], table.coordinates["y"], table.values["Ux"], table.values["Uy"]], 1
    )


@given(
    rows=st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 4), min_size=1, max_size=5),
    dialect=st.sampled_from(
        [(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), ("  ", "."), ("|", ".")]
    ),
    encoding=st.sampled_from(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    ),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    header=st.sampled_from(
        [
            ("x", "y", "Ux", "Uy"),
            ("X", "Y", "U", "V"),
            ("x [m]", "y (m)", "u_x [m/s]", "Vy (m s^-1)"),
            ("x_m", "y/m", "UX", "uy"),
        ]
    ),
    preamble=st.sampled_from([[], ["Mesure PIV, été"], ["# x, y and U", ""], ["sep=;"]]),
    order=st.permutations(range(4)),
    quote=st.sampled_from(["", '"']),
)
def test_every_dialect_gives_the_same_numbers(
    read, rows, dialect, encoding, ending, header, preamble, order, quote
):
    separator, decimal = dialect
    cells = [header, *([f"{value:.17e}".replace(".", decimal) for value in row] for row in rows)]
    lines = [separator.join(f"{quote}{row[i]}{quote}" for i in order) for row in cells]
    lines.insert(2, "# a remark")
    np.testing.assert_array_equal(
        matrix(read(ending.join([*preamble, *lines, ""]).encode(encoding))), rows
    )


@given(
    st.binary(max_size=60) | st.text('0123456789,;.-e \t\n"#xNa', max_size=60).map(str.encode),
    st.booleans(),
)
def test_no_input_crashes_the_reader(read, tail, with_header):
    with contextlib.suppress(InputError):
        table = read(b"x,y,Ux\n" * with_header + tail)
        assert not np.isinf(table.values["Ux"]).any()


@pytest.mark.parametrize(
    ("contents", "options"),
    [
        ("x [mm],y [cm],Ux [mm/s],Uy [m/s]\n500,125,750,-0.125\n2000,25,-500,0.0625", {}),
        ("x,y,Ux,Uy\nmm,mm,m/s,m/s\n500,1250,0.75,-0.125\n2000,250,-0.5,0.0625", {}),
        (
            "x/h,y/h,U/Ub,V/Ub\n1,2.5,3,-0.5\n4,0.5,-2,0.25",
            {"length_scale": 0.5, "velocity_scale": 0.25},
        ),
        (
            'TITLE = "a"\nVARIABLES = "x", "y", "u", "v"\nZONE I=2\n'
            ".5,1.25,.75,-.125\n2,.25,-.5,6.25D-2",
            {},
        ),
        ('x,y,Ux,Uy,\n"0,5","1,25","0,75","\u22120,125",\n,,,\n2,"0,25","-0,5","0,0625",', {}),
        ("# x y u v\n0.5 1.25 0.75 -0.125\n2 0.25 -0.5 0.0625", {}),
        ("id,Points:0,Points:1,U:0,U:1\na,0.5,1.25,0.75,-0.125\nb,2,0.25,-0.5,0.0625", {}),
    ],
)
def test_laboratory_forms(read, contents, options):
    np.testing.assert_allclose(matrix(read(contents, **options)), CLEAN)


def test_masked_cells_and_uncertainties(read):
    table = read("x,y,Ux,Uy,sigma_Ux [mm/s],isValid\n0,0,1,,20,1\n1,0,NaN,2,,1\n2,0,3,4,10,0\n")
    np.testing.assert_array_equal(
        matrix(table)[:, 2:], [[1, np.nan], [np.nan, 2], [np.nan, np.nan]]
    )
    assert table.uncertainties["Ux"][0] == 0.02 and "Uy" not in table.uncertainties
    assert "4 masked values" in table.notes[0]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("", "empty file"),
        ("1,2,3,4\n", "no header"),
        ("x,y,Ux\n", "rows of numbers"),
        ("x,y,Ux\n1,2,3\n0,5,1,5,2,5\n", "(?s)line 3.*semicolons"),
        ("x,y,Ux\n1,2,3\n1,2\n", "line 3"),
        ("x,y,Ux\n1,2,3\n1,2,1_0\n", "(?s)line 3.*1_0"),
        ("x,y,Ux\n1,2,3\n#DIV/0!,2,3\n", "(?s)line 3.*DIV"),
        ("x,y,Ux\n1,2,inf\n", "line 2"),
        ("x,y,Ux\n1,,3\n", "(?s)line 2.*a value of y"),
        ("x;y;Ux\n1,5;2.5;3\n", "one kind of decimal mark"),
        ("x;y;Ux\n1,234;2;3\n", "thousands"),
        ("x,y,Ux,u\n1,2,3,4\n", "each quantity once"),
        ("x [px],y [px],Ux\n1,2,3\n", "length_scale"),
        ("x,y,p [Pa]\n1,2,3\n", "density"),
        ("x,y,Ux,sigma\n1,2,3,0\n", "positive uncertainty"),
        ("x,y,Ux,mask\n1,2,3,1\n", "masked: 1 or 0"),
        (b"PK\x03\x04", "save it as CSV"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_cause(read, contents, message):
    with pytest.raises(InputError, match=message):
        read(contents)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_LINES"])
def test_size_limits(read, monkeypatch, limit):
    monkeypatch.setattr(text, limit, 20)
    with pytest.raises(InputError, match="too large"):
        read("x,y,Ux\n" + "1,2,3\n" * 30)
