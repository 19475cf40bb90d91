import pytest

from eddylearn import InputError

TABLE = "y,u,uv\n2,3,4\n"
PLAIN = {"y": 2, "Ux": 3, "Rxy": 4}


@pytest.mark.parametrize(
    ("comment", "changes"),
    [
        ("uv is 1000 times the Reynolds stress", {"Rxy": 0.004}),
        ("Note: uv has been multiplied by 10^3", {"Rxy": 0.004}),
        ("uv values are multiplied by 100", {"Rxy": 0.04}),
        ("uv = -1000*u'v'", {"Rxy": -0.004}),
        ("uv is the negative of u'v'", {"Rxy": -4}),
        ("y is in inches (chord = 24 inches); to get y/c use y/24", {"y": 0.0508}),
        ("y: height above the floor, mm", {"y": 0.002}),
        ("y = height in mm above the floor", {"y": 0.002}),
        ("the third column is -uv", {"Rxy": -4}),
        ("column 3 is multiplied by 1000", {"Rxy": 0.004}),
        ("Column 1: y [mm]", {"y": 0.002}),
        ("y is in the wall-normal direction", {}),
        ("y (in)", {"y": 0.0508}),
        ("y in mm, u in cm/s", {"y": 0.002, "Ux": 0.03}),
        ("y in mm and u in cm/s", {"y": 0.002, "Ux": 0.03}),
        ("LDA traverse with y in mm", {"y": 0.002}),
        ("All dimensions in mm", {"y": 0.002}),
        ("Lengths are in millimetres, velocities in ft/s", {"y": 0.002, "Ux": 0.9144}),
        ("Units: mm, m/s", {"y": 0.002}),
        ("y [mm] u [m/s] uv [m2/s2]", {"y": 0.002}),
        ("x = 20 mm", {"x": 0.02}),
        ("X=1,5", {"x": 1.5}),
        ("x: 0.5", {"x": 0.5}),
        ("Profile at x = -3 cm, z = 0", {"x": -0.03, "z": 0}),
        ("x=0.5, Re=5600", {"x": 0.5}),
        ("x = 2\n# reattachment at x = 4.6", {"x": 2}),
        ("Pitot tube at x = -0.97 m", {}),
        ("Profiles at x = 1, 2 and 3", {}),
        ("data for x = 1 to 3", {}),
        ("x = 1/2", {}),
        ("Profile data behind a step at x = 0", {}),
        ("x = 1\n# x = 2", {}),
        ("Lx = 8, nx = 128, Uo = max(U(x=0,y))", {}),
        ("U = 10 m/s, Re = 1.2 x 10^5, 100 x 100 vectors", {}),
        ("The step is 12 mm high, in a tunnel 2 ft wide", {}),
        ("u = mean velocity, from 10000 samples", {}),
        ("uv: covariance of the fluctuating velocities", {}),
        ("Cp is normalised by the inlet velocity", {}),
        ("the first point is at 0.5 wall units", {}),
    ],
)
def test_comments_are_honoured(measure, holds, comment, changes):
    holds(measure(f"# {comment}\n{TABLE}"), **PLAIN | changes)


@pytest.mark.parametrize(
    "comment",
    [
        "stresses are multiplied by 1000",
        "Reynolds stresses x1000",
        "all values scaled by a factor of 100",
        "multiply uv by 1e-3 to get the stress",
        "uv must be multiplied by 1000",
        "the sign of uv is reversed",
        "uv is given with the opposite sign",
        "u is the r.m.s. velocity",
        "u is u_rms",
        "velocities in m/s, uv in 1e-3 m2/s2",
        "uv [10^-3 m2/s2]",
        "uv is in units of 0.001 m2/s2",
        "uv is 1000 times too small",
        "uv is 1,000 times the stress",
        "uv is a thousand times the stress",
        "uv, which is the Reynolds stress,\n# has been multiplied by 1000",
        "uv is 1000*<ui uj>/Uref^2",
        "y is in step heights",
        "u is relative to the free stream speed",
        "u is the velocity defect",
        "u is in percent of the bulk speed",
        "y is (y-y0)/h",
        "y is in mm\n# y is in inches",
        "All data are normalized by u_tau and nu",
        "Normalization: U_tau, h",
        "velocities are non-dimensionalised with the bulk speed",
        "y means y/H",
        "uv is u'v'/Uinf**2",
        "y [px] u [px/frame]",
        "x/h = 2",
    ],
)
def test_what_cannot_be_followed_stops_the_reading_and_is_quoted(measure, comment):
    with pytest.raises(InputError) as refusal:
        measure(f"# {comment}\n{TABLE}")
    assert comment.split("# ")[-1] in str(refusal.value)


def test_a_legend_defines_scales_and_factors(measure, holds):
    legend = "# y is y/H, u is u/Uref,\n# uv is 1000*u'v'/Uref**2\n# triples are 10000*u'u'u'\n"
    zones = 'variables="y","u","uv"\nzone,t="exp, x/H=-4"\n2 3 4\nzone,t="exp, x/H=1"\n2 3 4\n'
    table = measure(legend + zones, length_scale=0.5, velocity_scale=10)
    holds(table, x=[-2, 0.5], y=1, Ux=30, Rxy=0.4)


def test_a_factor_is_not_applied_twice(measure, holds):
    holds(measure("# -uv is 1000 times the stress\ny,-uv\n2,4\n"), y=2, Rxy=-0.004)
    holds(measure("# uv is 1000*u'v'\ny,-1000uv\n2,4\n"), y=2, Rxy=-0.004)
    holds(measure("# stresses are multiplied by 1000\ny,uv*1000\n2,4\n"), y=2, Rxy=0.004)


def test_the_constants_of_a_definition_are_no_factor(measure, holds):
    comments = "# k = 0.5*(uu + vv + ww)\n# Cf = 2*tau_w\n# Cp = (p - p0)/(0.5*U^2)\n"
    holds(measure(comments + "x,k,Cf,Cp\n1,2,3,4\n"), x=1, k=2, Cf=3, Cp=4)


def test_a_line_can_be_passed_over(measure, holds):
    table = measure(f"# u is u_rms\n{TABLE}", ignore_lines=1, columns={"u": "u_rms"})
    holds(table, y=2, Rxx=9, Rxy=4)


@pytest.mark.parametrize(
    "legend",
    [
        "# Column 1: y [mm]\n# Column 2: U, mean velocity\n# Column 3: -uv\n",
        "% 1) y (mm)\n% 2) U\n% 3) -uv\n",
        "# col 1 = y [mm], col 2 = U, col 3 = -uv\n",
        "# y: wall-normal position in mm\n# U: mean velocity\n# -uv: shear stress\n",
    ],
)
def test_a_legend_names_columns_that_have_no_header(measure, holds, legend):
    holds(measure(legend + "2 3 4\n"), y=0.002, Ux=3, Rxy=-4)


def test_comments_among_the_rows_give_stations(measure, holds):
    table = measure("# x = 1\ny u\n0 1\n# a pause\n1 2\n\n# x = 3\n0 3\n1 4\n")
    holds(table, x=[1, 1, 3, 3], y=[0, 1, 0, 1], Ux=[1, 2, 3, 4])


def test_comments_among_the_rows_part_two_walls(measure, holds):
    contents = "x,Cf\n# floor\n1,4\n3,3\n# roof\n1,6\n3,5\n"
    with pytest.raises(InputError, match=r"floor.*roof"):
        measure(contents)
    holds(measure(contents, zone="roof"), x=[1, 3], Cf=[6, 5])


def test_a_comment_can_declare_the_mark_of_an_empty_cell(measure, holds):
    table = measure("# missing values are -999\ny,u\n1,2\n2,-999\n")
    holds(table, y=[1, 2], Ux=[2, float("nan")])


def test_a_position_in_prose_is_quoted_and_not_used(measure):
    table = measure(f"# separation is near x = 0.2\n{TABLE}")
    assert "x" not in table.coordinates and "near x = 0.2" in table.notes[0]


def test_a_radius_a_y_plus_and_an_unscaled_plane_are_no_stations(measure, holds):
    holds(measure("# R = 0.05\n# y+ = 1\nx,Cf\n1,2\n"), x=1, Cf=2)
    holds(measure("# z/h = 2\nx [mm],y [mm],u\n1,2,3\n"), x=0.001, y=0.002, Ux=3)
