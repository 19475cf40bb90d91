import os
import subprocess
import sys

_KERNEL = """
import numba
from eddylearn.forward.support.kernels import kernel

@kernel
def double(value):
    return 2 * value

assert double(2) == 4 and not numba.config.CACHE_DIR
"""


def test_kernels_are_kept_in_the_users_cache_and_not_beside_the_source(tmp_path):
    source = tmp_path / "source"
    source.mkdir()
    (source / "loops.py").write_text(_KERNEL)
    home = str(tmp_path / "home")
    environment = os.environ | {"XDG_CACHE_HOME": home, "HOME": home, "NUMBA_CACHE_DIR": ""}
    subprocess.run([sys.executable, source / "loops.py"], env=environment, check=True)
    assert [file.name for file in source.iterdir()] == ["loops.py"]
    assert len(list((tmp_path / "home").rglob("*.nbc"))) == 1
