from helpers import ROOT

from eddylearn.forward.openfoam.read import manual


def test_the_manuals_table_is_that_of_the_code():
    page = (ROOT / "docs/openfoam-cases.md").read_text()
    assert f"\n\n{manual.support_table()}\n\n" in page, f"paste in: python -m {manual.__name__}"
