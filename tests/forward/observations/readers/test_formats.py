import io
import sys

import numpy as np
import pytest
from scipy.io import savemat

from eddylearn import InputError

NAN = float("nan")
FIELD = {"x": [1, 2], "y": [3, 4], "Ux": [5, 6]}
XYU = 'VARIABLES = "x" "y" "u"\n'


@pytest.mark.parametrize(
    "contents",
    [
        XYU + "ZONE I=2, F=BLOCK\n1 2 3\n4 5\n6\n",
        XYU + "ZONE\n I=2 J=1 DATAPACKING=BLOCK\n1*1 2\n3 4\n5 6\n",
        XYU + "ZONE N=2, E=1, F=FEPOINT, ET=LINESEG\n1 3 5\n2 4 6\n1 2\n",
        XYU + "ZONE NODES=2, ELEMENTS=1, DATAPACKING=BLOCK\n1 2\n3 4\n5 6\n1 2\n",
        XYU + "1 3\n5\n2 4\n6\n",
        XYU + 'ZONE T="left"\n1 3 5\nZONE T="right"\n2 4 6\nTEXT X=1, Y=2, T="hello"\n',
        "A title\nVariables:\nx: along [m]\nvariables = x, y,\n u\n1, 3, 5\n2, 4, 6\n",
        "variables='x','y','u'\n1,0 3,0 5,0\n2,0 4,0 6,0\n",
        '# x [mm] y [mm] u [m/s] isNaN?\nVARIABLES = "x", "y", "u", "isNaN"\n'
        "1000 3000 5 0\n1500 3000 0 1\n2000 4000 6 0\n",
        "PIVlab, ASCII chart output\nFRAME: 1, conversion factor xy (px -> m): 0.5\n"
        "x [m] y [m] u [m/s] Vector type [-]\n1 3 5 1\n1 4 9 2\n2 3 NaN 0\n2 4 6 1\n",
        '"Velocity[i] (m/s)","Velocity: Magnitude (m/s)","X (m)","Y (m)"\n5,9,1,3\n6,9,2,4\n',
        "nodenumber, x-coordinate, y-coordinate, x-velocity\n1, 1, 3, 5\n2, 2, 4, 6\n",
        "| x | y | U |\n|---|---|---|\n| 1 | 3 | 5 |\n| 2 | 4 | 6 |\n",
        "Run 7\nRe,5600\n2\nx,y,U\n1,3,5\n\n2,4,6\nEnd of data\n",
        "x\t\ty\t\tU\n1\t3\t5\n2   4   6  # repeated\n",
        "x mm   y mm   U m/s\n1000 3000 5\n2000 4000 6\n",
        "x y U\n# mm mm m/s\n1000 3000 5\n2000 4000 6\n",
        "x,y,U\n1,3,5\nx,y,U\n2,4,6\n",
        "date,x,y,U,who\n2020-01-02 10:00,1,3,5,A B\n2020-01-02 11:00,2,4,6,C\n",
        "x,y,U,status\n1,3,5,ok\n1,4,7,Rejected\n2,4,6,ok\n",
        "x,y,y+,y/h,U\n1,3,30,0.3,5\n2,4,40,0.4,6\n",
    ],
)
def test_layouts(measure, holds, contents):
    holds(measure(contents), **FIELD)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (XYU + "ZONE I=2, F=BLOCK\n1 2 3 4 5\n", "5 numbers"),
        (XYU + "ZONE I=2, F=BLOCK, VARLOCATION=([3]=CELLCENTERED)\n1 2 3 4 5\n", "CELLCENTERED"),
        (XYU + "ZONE I=2, VARSHARELIST=([1]=1)\n3 5\n4 6\n", "VARSHARELIST"),
        (XYU + "1 3\n2 4 6\n7\n", "3 columns"),
        (XYU + "1 3 5\n2 4\n", "3 columns"),
        (XYU + "1 3 5\n*** 4 6\n", "line 3"),
        (XYU + "ZONE I=999999999, F=BLOCK\n999999999*1\n", "too large"),
        (XYU + 'ZONE T="Re=1"\n1 3 5\nZONE T="Re=2"\n2 4 6\n', "zone: "),
        (XYU + 'ZONE T="SST"\n1 3 5\nZONE T="LES"\n1 3 6\n', "zone: SST"),
        ('VARIABLES=y,u\nZONE T="upper x=1"\n1 3\nZONE T="lower x=2"\n1 3\n', "zone: "),
        ('VARIABLES=y,u\nZONE T="x/h=1"\n1 3\n', "length_scale"),
        ('x,y,u\nZONE T="SST"\n1,3,5\nZONE T="LES"\n1,3,6\n', "zone: SST"),
        ("# x = 20\ny [mm],u\n1,3\n", "a station with a unit"),
        ("x/c,y/delta,u\n1,2,3\n", "scales: {c: ..., delta: ...}"),
        ("y,u/Ub,uv+\n1,2,3\n", "scales: {ub: ..., utau: ...}"),
        ("X,u_X,Y,u_Y\n1,2,3,4\n", "uncertainties of positions"),
        ("x,y,U_1,U_2\n1,2,3,4\n", "from 0 or from 1"),
        ("x,y,V,Vy\n1,2,3,4\n", "each quantity once"),
        ("x,y,u\n1,2,3\n1,3,9.99e9\n", "missing: "),
        ("y,uu\n1,-2\n2,-3\n", "positive values"),
        ("x,y,u,status\n1,2,3,0\n1,3,3,1\n", "masked: "),
        ("x,y,u,isValid\n1,2,3,0\n", "no usable"),
        ("x y u Cf\nmm mm m/s\n1 2 3 4\n", "a unit for each"),
        ("nodenumber,x-coordinate,pressure\n1,2,3\n", "density"),
        ('#DaVis 8.1 2D-vector 32 1 1 "position" "mm"\n1\t2\t3\n', "vector field"),
        ('(labels "Position" "X Velocity")\n((xy/key/label "a")\n1 2\n', "closing bracket"),
        (b"#!TDV112\x01\0\0\0", "as ASCII"),
        (b"\x89HDF\r\n\x1a\nbroken", "HDF5|h5py"),
    ],
)
def test_refusals(measure, contents, message):
    with pytest.raises(InputError, match=message):
        measure(contents)


def test_named_scales_stations_and_an_origin(measure, holds):
    options = {"scales": {"c": 2, "U_b": 10, "u_tau": 0.5}, "origin": [1, 0.5], "station": "x/c=3"}
    holds(measure("y [mm],u/Ub,uv+\n100,2,4\n", **options), x=7, y=0.6, Ux=20, Rxy=1)


def test_a_scale_leaves_known_units_alone_where_there_are_ratios(measure, holds):
    holds(measure("x/h,y [mm],u\n2,100,3\n", length_scale=0.5), x=1, y=0.1, Ux=3)
    holds(measure("x [mm],y [mm],u\n2,100,3\n", length_scale=0.5), x=1, y=50, Ux=3)


def test_a_scale_for_a_station_is_not_put_on_a_bare_column(measure, holds):
    contents = "# x = 10D\ny,u\n0.01,3\n"
    with pytest.raises(InputError, match="what length_scale multiplies"):
        measure(contents, length_scale=0.05)
    holds(measure(contents, length_scale=0.05, columns={"y": "y [m]"}), x=0.5, y=0.01, Ux=3)


def test_an_uncertainty_takes_its_quantitys_scale_and_not_its_sign(measure, holds):
    table = measure("y,-1000uv/Ub^2,uv_err\n1,2,0.5\n", velocity_scale=10)
    holds(table, y=1, Rxy=-0.2, s_Rxy=0.05)


def test_an_rms_value_gives_a_normal_stress(measure, holds):
    holds(measure("y,U [cm/s],u_rms [cm/s]\n1,200,30\n"), y=1, Ux=2, Rxx=0.09)
    holds(measure(",mean,rms\ny,U,V\n1,2,3\n"), y=1, Ux=2, Ryy=9)


def test_tensors_are_in_each_programs_order(measure):
    numbers = "0,0,1,2,3,4,5,6\n"
    components = ",".join(f"R_{index}" for index in range(6))
    assert measure(f"x,y,{components}\n{numbers}").values["Rxy"] == 2
    assert measure(f"Points_0,Points_1,{components}\n{numbers}").values["Rxy"] == 4


def test_a_solvers_mean_is_preferred_to_its_last_instant(measure, holds):
    table = measure("Points:0,U:0,U:1,UMean:0,UMean:1\n1,2,3,4,5\n")
    holds(table, x=1, Ux=4, Uy=5)


def test_walls_and_series_side_by_side_are_zones(measure, holds):
    holds(measure("x,Cp_upper,Cp_lower\n1,2,3\n", zone="Cp_lower"), x=1, Cp=3)
    table = measure("x=1,,x=2,\ny,u,y,u\n1,2,3,4\n5,6,,\n")
    holds(table, x=[1, 1, 2], y=[1, 5, 3], Ux=[2, 6, 4])


def test_tables_of_other_quantities_in_one_file_are_joined(measure, holds):
    holds(measure("y U\n1 2\n\ny W\n3 4\n"), y=[1, 3], Ux=[2, NAN], Uz=[NAN, 4])


def test_probes_that_have_not_settled_are_a_choice(measure, holds):
    head = "# Probe 0 (1 2 0)\n# Probe 1 (9 9 0)  # Not Found\n# Time\n"
    place = {"x": [1, 9], "y": [2, 9], "z": 0}
    holds(measure(head + "1 9 -1e300\n2 4 -1e300\n3 4 -1e300\n", name="p"), **place, p=[4, NAN])
    unsteady = head + "1 2 -1e300\n2 4 -1e300\n"
    with pytest.raises(InputError, match=r"last.*mean"):
        measure(unsteady, name="p")
    holds(measure(unsteady, name="p", zone="mean"), **place, p=[3, NAN])
    with pytest.raises(InputError, match="does not tell"):
        measure(unsteady, name="nut")


def test_a_workbooks_sheets_are_zones(measure, holds):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["y is in mm"])
    for title, rows in {
        "x=1 m": [[3000, 5, "a"]],
        "x=2 m": [[4000, 6], [5000, None, "lost"]],
    }.items():
        sheet = book.create_sheet(title)
        for row in (["LDA traverse"], [], ["y", "U\n[m/s]", "remark"], *rows):
            sheet.append([None, *row])
    book.save(stream := io.BytesIO())
    holds(measure(stream.getvalue()), x=[1, 2, 2], y=[3, 4, 5], Ux=[5, 6, NAN])


def matlab(**variables):
    savemat(stream := io.BytesIO(), variables)
    return stream.getvalue()


def cells(*arrays):
    column = np.empty((len(arrays), 1), object)
    for index, array in enumerate(arrays):
        column[index, 0] = np.array([array], float)
    return column


def test_matlab_arrays_structures_and_matrices(measure, holds):
    holds(measure(matlab(piv={"x": [1, 2], "y": [3, 4], "u": [5, 6], "Re": 9})), **FIELD)
    holds(measure(matlab(data=[[1, 3, 5], [2, 4, 6]]), columns="x y u"), **FIELD)
    grid = matlab(X=[1, 2, 3], Y=[4, 5], U=[[1, 2, 3], [4, 5, 6]], units="mm")
    holds(measure(grid), x=[1e-3, 2e-3, 3e-3] * 2, y=[4e-3] * 3 + [5e-3] * 3, Ux=range(1, 7))
    with pytest.raises(InputError, match="in one way"):
        measure(matlab(x=[1, 2], y=[3, 4], u=np.eye(2)))
    with pytest.raises(InputError, match="average over time"):
        measure(matlab(x=[1, 2], y=[3, 4, 5], u=np.ones((2, 3, 4))))


def test_a_pivlab_export_gives_its_validated_vectors(measure, holds):
    arrays = {"x": [1, 9, 2], "y": [3, 9, 4], "u_filtered": [5, 9, 6], "v_filtered": [0, 9, 0]}
    arrays |= {"u_original": [7] * 3, "v_original": [7] * 3, "typevector_filtered": [1, 2, 1]}
    frames = {name: cells(array, array) for name, array in arrays.items()}
    contents = matlab(**frames, units="[m] respectively [m/s]")
    holds(measure(contents, zone="frame 2"), **FIELD, Uy=0)
    with pytest.raises(InputError, match="frame 1"):
        measure(contents)


def test_hdf5_groups_units_and_fill_values(measure, holds):
    h5py = pytest.importorskip("h5py")
    with h5py.File(stream := io.BytesIO(), "w") as root:
        root.create_dataset("y", data=[3000, 4000]).attrs["units"] = "mm"
        for station in (1, 2):
            group = root.create_group(f"x={station}m")
            speed = group.create_dataset("U", data=[10 * station, -1])
            speed.attrs.update({"scale_factor": 0.5, "_FillValue": -1})
        root["v"] = h5py.ExternalLink("other.h5", "/v")
    holds(measure(stream.getvalue()), x=[1, 1, 2, 2], y=[3, 4] * 2, Ux=[5, NAN, 10, NAN])


@pytest.mark.parametrize(
    ("package", "contents", "extra"),
    [("h5py", b"\x89HDF\r\n\x1a\n", "tables"), ("lvpyio", bytes(256), "davis")],
)
def test_a_missing_package_gives_the_pip_line(measure, monkeypatch, package, contents, extra):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=rf"pip install 'eddylearn\[{extra}\]'"):
        measure(contents, name="B1.vc7")
