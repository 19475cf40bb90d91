import functools
import gzip
import hashlib
import re
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from eddylearn import EddylearnError
from eddylearn.forward.cases import builtin, data


@pytest.fixture
def server(tmp_path, monkeypatch):
    (tmp_path / "remote/0").mkdir(parents=True)
    (tmp_path / "remote/0/U").write_bytes(b"velocity")
    monkeypatch.setenv("EDDYLEARN_DATA", str(tmp_path / "local"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path / "remote")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever).start()
        yield {"set": f"http://127.0.0.1:{running.server_port}"}
        running.shutdown()


def test_fetch_downloads_verifies_and_repairs(server, tmp_path):
    registry, target = (
        {"set/0/U": hashlib.sha256(b"velocity").hexdigest()},
        tmp_path / "local/set/0/U",
    )
    assert data.fetch(print, server, registry) == tmp_path / "local"
    target.write_bytes(b"damaged")
    data.fetch(print, server, registry)
    assert target.read_bytes() == b"velocity"


@pytest.mark.parametrize(("name", "message"), [("set/0/U", "SHA256"), ("set/0/absent", "404")])
def test_a_wrong_or_missing_download_is_not_kept(server, tmp_path, name, message):
    with pytest.raises(EddylearnError, match=message):
        data.fetch(print, server, {name: "0" * 64})
    assert not (tmp_path / "local" / name).exists()


def test_the_checksums_are_those_of_the_data(dns):
    checksums = data.checksums()
    differing = {name for name in checksums if not data.is_intact(dns / name, checksums[name])}
    assert differing <= {"challenge/NASA_2DWMH/constant/polyMesh/faces"}  # some copies rebuild it
    assert data.find_data(data.HILLS).resolve() == dns / data.HILLS


def test_the_duct_dns_is_a_truth_with_secondary_flow(dns):
    case = builtin.duct(truth="dns", observed="antidiagonal")
    assert case.source == "dns" and [len(series.values) for series in case.series] == [50] * 3
    assert case.truth.U[:, 0] @ case.solver.flow.mesh.volumes / 0.2 == pytest.approx(1, abs=0.01)
    assert 0.01 < abs(case.truth.U[:, 1]).max() < 0.03


def test_the_challenge_is_fetched_by_git_hashes_and_a_gzipped_copy_is_kept(server, tmp_path):
    registry = {"set/0/U": "git:" + hashlib.sha1(b"blob 8\0velocity").hexdigest()}
    target = tmp_path / "local/set/0/U"
    data.fetch(print, server, registry)
    assert target.read_bytes() == b"velocity"
    target.unlink()
    target.with_suffix(".gz").write_bytes(gzip.compress(b"velocity"))
    data.fetch(print, server, registry)
    assert not target.exists()
    with pytest.raises(EddylearnError, match="git hash"):
        data.fetch(print, server, {"set/0/U": "git:" + "0" * 40})
    assert [path.name for path in target.parent.iterdir()] == ["U.gz"]


def test_every_file_has_an_address_at_a_fixed_commit():
    for name in data.checksums():
        address = data.address_of(name)
        assert re.search("/[0-9a-f]{40}/", address) and address.endswith(name.rpartition("/")[2])
    assert data.address_of("challenge/CBFS/0/U").endswith("/data/CBFS/0/U")
    assert data.checksums(sum(data.COLLECTIONS.values(), ())) == data.checksums()
