"""Small made-up files, each of a kind that is easy to misread."""

import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from eddylearn import InputError
from eddylearn.forward.observations.readers import read_measurements

SAMPLES = Path(__file__).parent / "samples"
PROFILE = {"x": [2, 2], "y": [0.2, 0.8], "Ux": [0.97, 0.96]}
STANDARD = PROFILE | {"Uy": [0.004, -0.003]}
SPATIAL = STANDARD | {"z": 0.05, "Uz": 0}
SHEAR = {"Rxy": [-0.0012, 0.0011]}
ONES = {"length_scale": 1, "velocity_scale": 1}
RIGHT = {
    "bare_mm.csv": ({"length_scale": 1e-3}, PROFILE),
    "dantec.csv": ({}, STANDARD),
    "davis10.dat": ({}, STANDARD),
    "davis8.txt": ({}, STANDARD | {"x": 2.0005, "y": [0.2005, 0.8005]}),
    "exponent.yaml": ({}, PROFILE),
    "fluent.xy": ({"columns": ["y", "Ux"], "x": 2}, PROFILE),
    "foam_set_U.csv": (
        {},
        SPATIAL
        | {"x": 2, "y": [0.2, 0.5, 0.8], "Ux": [0.97, 1.02, 0.96], "Uy": [0.004, 0.001, -0.003]},
    ),
    "gradient_column.dat": (ONES, {"y": [0.01, 0.2, 0.99], "Ux": [4.8, 16.5, 20.9]}),
    "insight.vec": ({}, STANDARD),
    "insight_header_mended.csv": ({}, STANDARD),
    "legend_in_comments.dat": ({}, {"x": [1, 3], "y": 0, "Cp": [0.031, 0.012]}),
    "line_U.xy": ({"columns": ["x", "y", "z", "Ux", "Uy", "Uz"]}, SPATIAL),
    "line_break_in_cell.csv": ({}, STANDARD),
    "minus_uv.csv": ({}, PROFILE | SHEAR),
    "openpiv.txt": ({}, STANDARD),
    "paraview_UMean.csv": (
        {},
        SPATIAL | {"y": [0.2, 0.5], "Ux": [0.97, 1.02], "Uy": [0.004, 0.001], "p": [0.011, 0.012]},
    ),
    "position_uncertainty.csv": ({}, {"x": [1, 3], "y": 0, "Cf": [0.0041, 0.0037], "s_Cf": 2e-4}),
    "probes_U": ({}, SPATIAL),
    "rms_pressure.dat": (
        {"length_scale": 1, "friction_velocity": 0.1},
        {"y": [0.05, 0.5], "Ux": [1.31, 1.9], "Rxy": [-0.0076, -0.0049]},
    ),
    "scaled_stress.csv": (ONES, {"x": 2, "y": [0.2, 0.8]} | SHEAR),
    "semicolon_header_comma_rows.dat": (ONES, PROFILE | SHEAR),
    "tecplot_commas_then_spaces.dat": ({}, STANDARD),
    "tecplot_long_zone.dat": ({}, PROFILE),
    "two_walls.dat": ({"zone": "floor"}, {"x": [1, 3], "Cf": [0.0041, 0.0037]}),
    "two_walls.yaml": ({"zone": 2}, {"x": [1, 3], "Cf": [0.0062, 0.0058]}),
    "x_in_zone_title.dat": (
        {},
        {"x": [1, 1, 3, 3], "y": [0.2, 0.8] * 2, "Ux": [0.98, 0.97, 0.95, 0.94]},
    ),
}


@pytest.mark.parametrize("name", sorted(path.name for path in SAMPLES.iterdir()))
def test_each_sample_gives_its_right_values(name, holds):
    options, expected = RIGHT[name]
    holds(read_measurements(SAMPLES / name, **options), **expected)


def test_zero_vectors_are_left_out_with_a_note():
    assert "zero vectors" in " ".join(read_measurements(SAMPLES / "davis8.txt").notes)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("two_walls.yaml", ["zone"]),
        ("rms_pressure.dat", ["length_scale", "velocity_scale"]),
        ("gradient_column.dat", ["length_scale", "velocity_scale"]),
        ("fluent.xy", ["columns"]),
        ("line_U.xy", ["columns"]),
    ],
)
def test_a_refusal_prints_the_yaml_that_settles_it(name, keys):
    with pytest.raises(InputError) as refusal:
        read_measurements(SAMPLES / name)
    (source,) = yaml.safe_load(refusal.value.args[3].partition("\n")[2])
    assert list(source) == ["file", *keys]


def test_the_printed_yaml_works_as_it_is(measure, holds):
    contents = 'variables=x/h,Cf\nzone t="a: \'b\' #c"\n1 2\nzone t="roof"\n1 3\n'
    with pytest.raises(InputError, match="roof") as refusal:
        measure(contents, name="a: b.dat", length_scale=1e-5)
    holds(measure(refusal.value.args[3].partition("\n")[2], name="a.yaml"), x=1e-5, Cf=2)


def test_reading_and_describing_import_no_jax():
    script = (
        "import sys\n"
        "from eddylearn.experiments.outputs.check_measurements import describe_measurements\n"
        "assert describe_measurements(sys.argv[1]).lines and 'jax' not in sys.modules"
    )
    subprocess.run([sys.executable, "-P", "-c", script, SAMPLES / "exponent.yaml"], check=True)
