import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eddylearn.forward.observations.readers.columns import Column, column_of
from eddylearn.forward.observations.readers.headings import VISCOUS_LENGTH, Heading, parse_heading
from eddylearn.forward.observations.readers.names import COORDINATES, MEASURED
from eddylearn.forward.observations.readers.units import LENGTHS, PRESSURES, SPEEDS, SQUARES

UNITS = {"length": [*LENGTHS, "px"], "speed": [*SPEEDS], "square": [*SQUARES, *PRESSURES]}
REFERENCES = {"length": ["h", "delta99", "dj", VISCOUS_LENGTH], "speed": ["ub", "utau", "u2", "u"]}
REFERENCES["square"] = REFERENCES["speed"]


@st.composite
def headings(draw):
    quantity = draw(st.sampled_from([*COORDINATES, *MEASURED]))
    roles = ["value", "uncertainty"] + ["rms"] * (quantity in ("Rxx", "Ryy", "Rzz"))
    role = draw(st.sampled_from(roles))
    factor = draw(st.sampled_from([1, -1])) * draw(st.sampled_from([1, 2, 0.5, 24, 1e3, 1e-7]))
    dimension = Heading(quantity, role).dimension
    scales = [{}]
    scales += [{"unit": unit} for unit in UNITS.get(dimension, [])]
    scales += [{"reference": name} for name in REFERENCES.get(dimension, [])] * 10
    return Heading(quantity, role, factor, **draw(st.sampled_from(scales)))


@settings(max_examples=400)
@given(headings(), st.sampled_from([str, str.upper, str.lower, ' "{}" '.format]))
def test_headings_round_trip(heading, dress):
    assert parse_heading(dress(str(heading))) == heading


@given(headings(), st.sampled_from(["{}_old", "grad {}", "{}/dt", "{} - 1", "log({})", "|{}|"]))
def test_a_heading_inside_something_else_is_not_understood(heading, form):
    parsed = parse_heading(form.format(heading))
    # A reference is any name, so a suffix may be part of it.
    assert parsed is None or (form == "{}_old" and parsed.reference == heading.reference + "old")


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("-uv", "-Rxy"),
        ("-<u'v'>/U_b^2", "-Rxy/ub^2"),
        ("<-uv>+", "-Rxy/utau^2"),
        (r"$-\overline{u^\prime v^\prime}/U_\infty^2$", "-Rxy/uinf^2"),
        ("1000*u'v'/Uref**2", "1000*Rxy/uref^2"),
        ("uv/Uref^2*1000", "1000*Rxy/uref^2"),
        ("uv/(Ub*Ub)", "Rxy/ub^2"),
        ("Cf\xd710\xb3", "1000*Cf"),
        ("10^3 Cf", "1000*Cf"),
        ("Cf/2", "0.5*Cf"),
        ("u'2x100", "100*Rxx"),
        ("uv [10^-3 m^2/s^2]", "1000*Rxy [m2/s2]"),
        ("k (m\xb2/s\xb2)", "k [m2/s2]"),
        ("u/U (%)", "100*Ux/u"),
        ("p/(rho*U^2)", "p/u^2"),
        ("2z/D", "2*z/d"),
        ("y^+", "y+"),
        ("yplus", "y+"),
        (r"y/\delta_{99}", "y/delta99"),
        ("x [h]", "x/h"),
        ("x,mm", "x [mm]"),
        ("x_mm", "x [mm]"),
        ("U/m/s", "Ux [m/s]"),
        ("U(y)", "Ux"),
        ("mean(v)", "Uy"),
        ("urms+", "Ux_rms/utau"),
        ("V (rms)", "Uy_rms"),
        ("<w^2>", "Rzz"),
        ("UVAVG", "Rxy"),
        ("R_uw", "Rxz"),
        ("uv_comp.(m2/s2)", "Rxy [m2/s2]"),
        ("UPrime2Mean:1", "Ryy"),
        ("Velocity[j] (m/s)", "Uy [m/s]"),
        ("Average Velocity v [m/s]", "Uy [m/s]"),
        ("mean-x-velocity", "Ux"),
        ("U<sub>y</sub>", "Uy"),
        ("e_Cf", "sigma_Cf"),
        ("dUx", "sigma_Ux"),
        ("\u03c3_v [mm/s]", "sigma_Uy [mm/s]"),
    ],
)
def test_spellings(text, meaning):
    assert str(parse_heading(text)) == meaning


@pytest.mark.parametrize(
    "text",
    [
        "U_1",
        "U1",
        "u2",
        "dU/dy",
        "dUmean/dy",
        "dU+/dy+",
        "p'",
        "p_rms",
        "u'",
        "u'+",
        "U_w",
        "u-v",
        "U_tau",
        "U_m",
        "Uinf",
        "u'u'u'",
        "uuv",
        "p_bar",
        "p/p_inf",
        "k/Ub",
        "U/y",
        "x/y",
        "U (hot wire)",
        "U [furlong]",
        "cp [J/kgK]",
        "Cf x 10^-3",
        "uv (x1000)",
        "(x-x0)/h",
        "U+ [m/s]",
        "rho*uv",
        "Cf_mag",
        "U_Magnitude",
        "wallShearStress:0",
        "Cp_orig",
        "om_x'+",
        "u^2",
        "0*u",
        "uv/0",
        "V [V]",
        "u/v'",
        "x1000",
        "U - Ue",
        "1-U/Ub",
        "U/Ub-1",
        "x/h - 2",
    ],
)
def test_what_is_not_understood_whole_is_not_understood(text):
    assert parse_heading(text) is None


def test_the_released_view_of_a_heading():
    assert column_of("sigma_Ux [mm/s]") == Column("Ux", True, "mm/s")
    assert column_of("x/h") == Column("x", False, "h") and column_of("-uv") is None
