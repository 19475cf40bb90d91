"""Other people's cases, as they were published."""

import pytest

from eddylearn.experiments.check.runs import check

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("folder", "count", "converted", "refused"),
    [
        (
            "public-cases",
            20,
            {"aarhus_channel590", "dafi_duct_truth", "of12_ductSecondaryFlow", "v1912_T3A"},
            {"dafoam_hill": "Nothing drives the flow."},  # its source is commented out
        ),
        ("challenge", 40, {"NASA_2DWMH"}, {}),
    ],
)
def test_they_pass_with_no_more_than_a_transport_model(dns, folder, count, converted, refused):
    cases = [path.parent for path in (dns / folder).rglob("system")]
    if not cases:
        pytest.skip(f"needs $EDDYLEARN_DATA/{folder}")
    assert len(cases) == count
    for case in cases:
        lines = []
        settings = ["case.transport=kOmegaSST"] * (case.name in converted)
        assert check([str(case), *settings], lines.append) == (case.name not in refused), lines
        assert refused.get(case.name, "No obstacle") in "".join(lines)
