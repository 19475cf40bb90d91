"""The worked example, run by the commands in its README."""

import os
import re
import runpy
import shlex
from pathlib import Path

import pytest
from helpers import ROOT, run_cli


@pytest.mark.slow
@pytest.mark.usefixtures("undrawn")
def test_five_stations_cut_the_error_at_the_others_by_a_third(tmp_path, monkeypatch, capsys):
    data = Path(os.environ.get("EDDYLEARN_DATA", "")).resolve()
    if not ((data / "hill-piv").is_dir() and (data / "challenge/PH_Breuer").is_dir()):
        pytest.skip("needs hill-piv and challenge/PH_Breuer in $EDDYLEARN_DATA")
    monkeypatch.setenv("EDDYLEARN_DATA", str(data))
    monkeypatch.chdir(ROOT)
    script = re.search(r"```sh\n(.*?)```", Path("examples/hill_piv/README.md").read_text(), re.S)[1]
    places = {"$hill": data / "challenge/PH_Breuer", "out/hill_piv": tmp_path / "run"}
    for name, path in places.items():
        script = script.replace(name, shlex.quote(str(path)))
    _, check, train, score = map(shlex.split, script.replace("\\\n", " ").splitlines())
    assert run_cli(*check[1:]) == 0 and run_cli(*train[1:]) == 0
    runpy.run_path(score[1])["main"](*score[2:])
    printed = capsys.readouterr().out
    (tmp_path / "printed.txt").write_text(printed)
    assert int(re.search(r"held_out: .* a cut of (-?\d+)%", printed)[1]) > 33
