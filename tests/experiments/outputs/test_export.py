"""What `eddylearn export` writes and refuses. Nothing is compiled here, and OpenFOAM is hidden."""

import gzip
import shutil

import numpy as np
import pytest
from helpers import contents, edit, run_cli
from native_tools import random_weights, saved_model, write_nozzle, write_text

from eddylearn import InputError
from eddylearn.experiments.outputs.export import export
from eddylearn.forward.closure.storage import load_model
from eddylearn.forward.closure.well_posed import WellPosed
from eddylearn.forward.openfoam.read.dictionary import read_dictionary
from eddylearn.forward.openfoam.run.build import SOURCE_VARIABLE
from eddylearn.forward.openfoam.write.native.library import SOURCE, source_files


@pytest.fixture(autouse=True)
def bare_machine(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for name in (SOURCE_VARIABLE, "WM_OPTIONS", "WM_PROJECT_DIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def model(tmp_path):
    closure = WellPosed()
    return saved_model(tmp_path / "model.npz", closure, random_weights(closure, 1), "kOmegaSST")


@pytest.fixture
def case(tmp_path):
    return write_nozzle(tmp_path / "case")


def install(tmp_path, name, script):
    (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / "bin" / name).chmod(0o755)


def test_the_source_is_the_same_for_every_closure_and_the_weights_are_exact(model, tmp_path):
    for name, closure in (("one", model), ("two", "shih")):
        export(closure, name, transport="kOmegaSST")
        for file in source_files():
            written = tmp_path / name / "learnedRAS" / file
            assert written.read_bytes() == (SOURCE / file).read_bytes()
    entries = read_dictionary(tmp_path / "one/constant/learnedClosure")
    stored = load_model(model)
    kernel = np.array(stored.closure.exported(stored.weights)["stress"]["layers"][0]["kernel"])
    text = entries.entry("stress_layers_1_kernel").text.replace(b"(", b" ").replace(b")", b" ")
    assert list(map(float, text.split())) == kernel.ravel().tolist()


def test_the_readme_gives_equations_flows_and_ranges_and_keeps_names_as_text(model, tmp_path):
    hostile = "piv\n# heading <script>"
    load_model(model)._replace(flows=(hostile,)).save(model)
    export(model, "out")
    readme = (tmp_path / "out/README.md").read_text()
    assert all(line in readme for line in WellPosed().equations())
    assert all(f"| `input_{name}` | -1 | 1 |" in readme for name in WellPosed().input_names)
    assert "\n    piv # heading <script>\n" in readme
    naming = [
        path.name for path, text in contents(tmp_path / "out").items() if text and b"piv" in text
    ]
    assert naming == ["README.md"]


def test_the_copy_selects_the_model_and_the_case_is_only_read(model, case, tmp_path):
    edit(case / "system/controlDict", "application", 'libs ("libmine.so"); application')
    edit(case / "system/fvSchemes", "wallDist { method meshWave; }", "")
    properties = case / "constant/turbulenceProperties"
    properties.with_suffix(".gz").write_bytes(gzip.compress(properties.read_bytes()))
    properties.unlink()
    for name in ("10", "30", "postProcessing"):
        shutil.copytree(case / "0", case / name)
    before = contents(case)
    out = export(model, tmp_path / "out", case=case)
    assert contents(case) == before
    ras = read_dictionary(out / "constant/turbulenceProperties").section("RAS")
    control = read_dictionary(out / "system/controlDict")
    assert ras.word("RASModel") == "learnedRAS" and control.number("endTime") == 60
    assert control.words("libs") == ["libmine.so", "$FOAM_CASE/learnedRAS/liblearnedRAS.so"]
    assert "wallDist" in read_dictionary(out / "system/fvSchemes")
    assert {path.name for path in out.iterdir()} == {
        *("0", "30", "constant", "system", "learnedRAS", "README.md")
    }


def test_a_foundation_case_is_kept_for_its_own_openfoam(model, case, tmp_path):
    (case / "constant/turbulenceProperties").unlink()
    write_text(case / "constant/momentumTransport", "simulationType RAS; RAS { model kOmegaSST; }")
    out = export(model, tmp_path / "out", case=case)
    assert "model learnedRAS;" in (out / "constant/momentumTransport").read_text()


def test_only_absent_includes_are_left_out(model, case, tmp_path, monkeypatch, capsys):
    write_text(tmp_path / "foam/etc/caseDicts/postProcessing/fields/yPlus", "")
    write_text(case / "system/mine", "")
    monkeypatch.setenv("WM_PROJECT_DIR", str(tmp_path / "foam"))
    kept = ["#includeFunc yPlus", '#includeFunc "mine"', "// #includeFunc remarked"]
    absent = ["#includeFunc singleGraph_x0.8c", "#includeFunc lost(p, (1 2))", '#include "gone"']
    functions = "\n".join(["functions {", *kept, *absent, "} application"])
    edit(case / "system/controlDict", "application", functions)
    text = (export(model, "out", case=case) / "system/controlDict").read_text()
    assert [line for line in text.splitlines() if "#include" in line] == kept
    assert "(p," not in text and "singleGraph_x0.8c, lost, gone" in capsys.readouterr().out


def test_without_a_way_to_build_the_source_is_written_and_the_way_is_named(
    model, case, tmp_path, capsys
):
    edit(case / "constant/transportProperties", "2e-5", '#calc "1.0/50000"')
    assert run_cli("export", model, "--case", case, "--out", "out", "--build") == 2
    message = capsys.readouterr().err
    assert "apt-get source openfoam" in message and "wmake libso" in message
    assert (tmp_path / "out/learnedRAS/Make/options").is_file()
    assert "nu 2e-05;" in (tmp_path / "out/constant/transportProperties").read_text()


def test_wmake_builds_once_for_any_number_of_models(model, case, tmp_path, monkeypatch, capsys):
    script = f'test -f Make/files && echo "$1" >>{tmp_path}/calls && echo built >liblearnedRAS.so'
    install(tmp_path, "wmake", script)
    monkeypatch.setenv("WM_OPTIONS", "linux64GccDPInt32Opt")
    edit(case / "system/controlDict", "simpleFoam", "pimpleFoam")
    for closure, name in ((model, "one"), ("shih", "two words")):
        export(closure, name, case=case, build=True)
        assert (tmp_path / name / "learnedRAS/liblearnedRAS.so").read_text() == "built\n"
    assert (tmp_path / "calls").read_text() == "libso\n"
    assert "cd 'two words' && blockMesh && pimpleFoam" in capsys.readouterr().out


def test_a_compilers_error_is_passed_on(model, tmp_path, monkeypatch):
    install(tmp_path, "wmake", "echo noise; echo 'forkCom.H:3: error: no such class' >&2; exit 2")
    monkeypatch.setenv("WM_OPTIONS", "linux64GccDPInt32Opt")
    with pytest.raises(InputError, match=r"did not compile(?s:.*)found: +forkCom.H:3: error"):
        export(model, "out", build=True)


def test_the_source_of_another_release_is_refused(model, tmp_path):
    install(tmp_path, "simpleFoam", "echo 'Using: OpenFOAM-v2312 (2312)'")
    install(tmp_path, "g++", "exit 1")
    with pytest.raises(InputError, match="not OpenFOAM's source"):
        export(model, "out", source=tmp_path)
    for name in ("OpenFOAM", "OSspecific/POSIX", "finiteVolume", "meshTools"):
        (tmp_path / "src" / name).mkdir(parents=True)
    for name in ("turbulenceModels", "incompressible"):
        (tmp_path / "src/TurbulenceModels" / name).mkdir(parents=True)
    write_text(tmp_path / "META-INFO/api-info", "api=1912")
    with pytest.raises(InputError, match="another release"):
        export(model, "out", source=tmp_path)


def test_an_export_takes_a_new_closure_but_no_other_folder_is_touched(model, case, tmp_path):
    out = export(model, tmp_path / "out", case=case)
    (out / "100").mkdir()
    export("shih", out)
    assert "family shih;" in (out / "constant/learnedClosure").read_text()
    assert (out / "100").is_dir()
    edit(out / "learnedRAS/algebra.H", "inline", "// mine\ninline")
    for folder in (out, case):
        before = contents(folder)
        with pytest.raises(InputError, match="is in use"):
            export(model, folder)
        assert contents(folder) == before


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("turbulenceProperties", "simulationType LES;", "RANS case"),
        ("turbulenceProperties", "RAS { RASModel kOmegaSST; turbulence off; }", "turbulence"),
        ("turbulenceProperties", "RAS { RASModel learnedRAS; }", "an export already"),
        ("turbulenceProperties", "RAS { RASModel kEpsilon; }", "set up for kEpsilon"),
        ("thermophysicalProperties", "", "is compressible"),
    ],
)
def test_a_case_that_cannot_take_the_model_is_refused(model, case, tmp_path, file, text, message):
    write_text(case / "constant" / file, text)
    with pytest.raises(InputError, match=message):
        export(model, tmp_path / "out", case=case)
    assert not list(tmp_path.glob("out/*"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("shih", "--out", "out"), "name one with --transport"),
        (("shih", "--out", "out", "--transport", "v2f"), "no native form"),
        (("nowhere", "--out", "out"), "no such model"),
        (("shih", "--case", "case", "--out", "case/out"), "only read"),
        (("shih", "--case", "bin", "--out", "out"), "not an OpenFOAM case"),
    ],
)
def test_mistakes_are_named(case, capsys, arguments, message):
    assert run_cli("export", *arguments) == 2
    assert message in capsys.readouterr().err
