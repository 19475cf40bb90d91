"""Published files, against values that were read off them."""

import os
from pathlib import Path

import numpy as np
import pytest

from eddylearn.forward.observations.readers import read_measurements

L = {"length_scale": 1}
LV = {"length_scale": 1, "velocity_scale": 1}
PIPE = LV | {"zone": "N=0.6"}
OTHER = "nasa/Other_"
# The options, the number of valid rows, a row's line in the file, and values in that row.
FILES = {
    "cfd/axial-velocity-mesh-1.xy": (
        {"zone": "inlet", "columns": "y Ux"},
        46,
        6,
        {"y": 0.000582, "Ux": 0.2},
    ),
    "cfd/paraview.csv": ({}, 82, 2, {"y": 0.85765278, "Ux": 0.49126122}),
    "dns/LM_Channel_0550_mean_prof.dat": (
        LV,
        192,
        74,
        {"y": 4.960055e-6, "Ux": 2.6957636e-3, "p": -7.3942995e-15},
    ),
    "dns/LM_Channel_0550_vel_fluc_prof.dat": (
        LV,
        192,
        77,
        {"Rxx": 1.1896167e-6, "Rxy": -1.9106209e-11, "k": 8.4141712e-7},
    ),
    "dns/Re180.prof": (LV, 49, 29, {"y": 5.3536894e-4, "Ux": 9.9741116e-2, "Rxy": -7.596359e-7}),
    "dns/Re550.prof": (LV, 129, 29, {"y": 7.5280665e-5, "Ux": 4.1166518e-2, "Rxy": -6.7808685e-8}),
    "dns/Re950.prof": (LV, 193, 29, {"y": 3.3438e-5, "Ux": 0.031258}),
    "dns/Re2000.prof": (LV, 317, 30, {"y": 1.6120649e-4, "Ux": 0.32319584, "Rxy": -3.7516984e-5}),
    "dns/chan395.means": (LV, 129, 27, {"y": 7.5298e-5, "Ux": 2.9538e-2, "Uz": 3.449e-5}),
    "dns/chan395.reystress": (LV, 129, 27, {"Rxx": 1.3684e-4, "Rxy": -2.4414e-8}),
    "ercoftac/UFR3-30_C_10595_data_MB-002.dat": (
        LV,
        457,
        494,
        {"y": 0.86194146, "Ux": -1.4311312e-2, "k": 4.2738412e-3},
    ),
    "ercoftac/UFR3-30_X_10600_data_CR-002.dat": (
        LV,
        65,
        71,
        {"x": 0.5, "y": 2.974, "Ux": 0.94226, "Rxy": 0.0013804},
    ),
    "ercoftac/cf.csv": (L, 21, 2, {"x": -3.956, "Cf": 0.00288}),
    "ercoftac/ch000.dat": ({}, 34, 9, {"y": 0.009, "Ux": 1.671, "Rxx": 0.02629, "Rxy": -0.00531}),
    "ercoftac/data_u.csv": ({"columns": "y Ux"}, 259, 2, {"y": 1.54e-4, "Ux": 1}),
    "ercoftac/fig5a.dat": (LV | {"zone": "alpha=4"}, 35, 3, {"z": 0.004, "Uy": 0.041264368}),
    "ercoftac/lower_wall_star.csv": (
        {"density": 2},
        160,
        2,
        {"x": 0.052869339, "tau_w": -0.33891701 / 2},
    ),
    "ercoftac/x0.65off.dat": (
        LV,
        50,
        3,
        {"x": 0.64981782, "Uy": -0.11748613, "Rxy": -7.9247449e-4},
    ),
    "nasa/3dsqduct_validation_uprofiles_exp.dat": (
        LV | {"zone": 1},
        29,
        8,
        {"x": 40, "z": 0.0117188 / 2, "Ux": 0.52979},
    ),
    "nasa/Airfoilwake_validation_nak_wake_profiles.dat": (
        LV | {"length_scale": 0.6096},
        202,
        10,
        {"x": 1.01 * 0.6096, "y": -0.8 * 0.0254, "Ux": 0.944},
    ),
    "nasa/Axi_Bump_validation_cp.exp.dat": (L, 33, 5, {"x": 0.5, "Cp": -0.6078}),
    "nasa/Axi_Bump_validation_exp.kprofile.dat": (
        LV,
        105,
        5,
        {"x": -0.25, "y": 0.125, "k": 9.93e-4},
    ),
    "nasa/Axi_Bump_validation_exp.uprofile.dat": (
        LV,
        105,
        5,
        {"x": -0.25, "y": 0.125, "Ux": 0.916},
    ),
    "nasa/Axi_Bump_validation_exp.upvpprofile.dat": (LV, 105, 6, {"y": 0.075, "Rxy": -1e-5}),
    "nasa/Bump_SST_cf.dat": ({"zone": "CFL3D"}, 641, 4, {"x": 8e-4, "Cf": 2.2102261e-2}),
    "nasa/FlatPlate_SST_cf.dat": ({"zone": "FUN3D"}, 447, 547, {"x": 1e-3, "Cf": 8.2504759e-3}),
    "nasa/Jetsubsonic_validation_ARN-jet-lines-expt.dat": (
        LV,
        936,
        15,
        {"x": 2, "y": -1.38, "Rxy": 2.823e-6, "k": 2.2763e-4},
    ),
    "nasa/NACA0012_validation_CP_Gregory_expdata.dat": (
        L | {"zone": "alpha=0"},
        25,
        8,
        {"x": 0.0023497, "Cp": 0.847673},
    ),
    OTHER + "DNS_Data_2Dhill_periodic_compress_CF.dat": (
        {"zone": "Lower"},
        800,
        4,
        {"x": 0.01125, "Cf": 3.4739717e-3},
    ),
    OTHER + "DNS_Data_2Dhill_periodic_compress_profiles.dat": (
        {},
        2106,
        6,
        {"x": 0, "y": 1.0010646, "Ux": 5.3463811e-3, "Rxy": -7.1764998e-8},
    ),
    OTHER + "DNS_Data_Conv-div-channel_statistics_streamwise.dat": (
        {"zone": "upper wall"},
        2304,
        27,
        {"x": 0, "Cp": 7.22975e-3, "Cf": 4.92537e-3},
    ),
    OTHER + "DNS_Data_Flattened_speed_bump_Qofx.dat": (
        {},
        324,
        11,
        {"x": -0.67207778, "Cp": 0.0515, "Cf": 4.1029206e-3},
    ),
    OTHER + "LES_Data_2Dhill_periodic_hill_LES_cf_digitized.dat": (
        L,
        77,
        6,
        {"x": 0.0257766, "Cf": -9.74643e-5},
    ),
    OTHER + "LES_Data_Coanda_airfoil_coanda_LES_avgCp_mj039.dat": (
        L | {"zone": "all"},
        1942,
        4,
        {"x": 0.90543463, "Cp": -4.1542611},
    ),
    OTHER + "LES_Data_Curvedstep_curvedbackstep_wallquantities.dat": (
        LV,
        768,
        41,
        {"x": -7.241911, "y": 1, "Cp": 0.004276, "tau_w": 0.002108},
    ),
    OTHER + "exp_Data_Coanda_Cmu_0.047_Chordwise_Pressures.dat": (
        {},
        61,
        33,
        {"x": 0.084 * 0.0254, "Cp": -1.71096},
    ),
    OTHER + "exp_Data_Coanda_ldv_lower_xc_0.8_cm_0.047.dat": (
        LV,
        18,
        24,
        {"y": 0.1168, "Ux": 0.8722, "Rxy": 4.82e-6},
    ),
    OTHER + "exp_Data_Notredame_sep_Pressure_Data_Case_A.dat": (
        {"zone": "Centerline"},
        60,
        33,
        {"x": -1.4369, "y": 0.3524, "Cp": 0.2056},
    ),
    OTHER + "exp_Data_Notredame_sep_Skin_Friction_Measurements.dat": (
        {"zone": "Case A"},
        3,
        29,
        {"x": -0.678, "z": 0, "Cf": 0.00235},
    ),
    "nasa/Rotatingpipe_validation_zaets_exp_k.dat": (PIPE, 10, 15, {"y": 0, "k": 4.7306251e-4}),
    "nasa/Rotatingpipe_validation_zaets_exp_u.dat": (PIPE, 8, 15, {"y": 0, "Ux": 1.0118101}),
    "nasa/Rotatingpipe_validation_zaets_exp_uu_vv_ww.dat": (
        PIPE,
        6,
        11,
        {"Rxx": 3.4022654e-4, "Rzz": 1.748439e-4},
    ),
    "nasa/Rotatingpipe_validation_zaets_exp_uv.dat": (PIPE, 9, 15, {"y": 0.1, "Rxy": 4.3521752e-5}),
    "nasa/Rotatingpipe_validation_zaets_exp_w.dat": (LV, 9, 5, {"y": 0.2, "Uz": 0.0048}),
    "piv/B00001.VC7": (
        {},
        128**2 - 985,
        60 * 128 + 61,
        {"x": -0.022954, "y": 0.122759, "Ux": -0.379614, "Uy": 9.044644},
    ),
    "piv/B00001.txt": ({}, 1566, 298, {"x": 9.87862e-3, "y": 0.029927, "Ux": -0.0026547}),
    "piv/OpenPIVtxtFilePair0.txt": ({}, 2511, 6, {"x": 4.7059, "y": 59.294, "Ux": 0}),
    "piv/Run000001.T000.D000.P000.H001.L.vec": (
        {},
        3616,
        16,
        {"x": 4.6872e-3, "y": -3.1248e-4, "Ux": 0.006823},
    ),
    "piv/dantec.txt": ({}, 5532, 14, {"x": 1.46625e-3, "y": 7.3025e-4, "Ux": -2.19398e-5}),
    "piv/exp1_001_b.txt": (
        {"columns": "x y u v s2n"},
        660,
        2,
        {"x": 32, "y": 16, "Ux": -0.2141, "Uy": 5.3176},
    ),
    "piv/test_pivlab.mat": (
        LV | {"zone": 2},
        79,
        2,
        {"x": 4, "y": 7, "Ux": 1.91768578, "Uy": -0.84088376},
    ),
}
PACKAGES = {".VC7": "lvpyio", ".mat": "h5py"}


@pytest.mark.parametrize("name", FILES)
def test_a_published_file_gives_its_values(name):
    path = Path(os.environ.get("EDDYLEARN_DATA", "")) / "measurements" / name
    if not path.is_file():
        pytest.skip("needs the published measurements in $EDDYLEARN_DATA/measurements")
    if path.suffix in PACKAGES:
        pytest.importorskip(PACKAGES[path.suffix])
    options, count, line, expected = FILES[name]
    table = read_measurements(path, **options)
    assert len(table.lines) == count
    (row,) = np.flatnonzero(table.lines == line)
    found = {key: (table.coordinates | table.values)[key][row] for key in expected}
    assert found == pytest.approx(expected, rel=5e-5, abs=0)
