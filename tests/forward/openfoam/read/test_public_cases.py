"""Other people's cases, as they were published."""

import pytest

from eddylearn.forward.cases.user import UserCaseSettings, survey_user_case
from eddylearn.forward.rans.equations.system import discretise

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
def test_they_are_read_with_no_more_than_a_transport_model(dns, folder, count, converted, refused):
    cases = [path.parent for path in (dns / folder).rglob("system")]
    if not cases:
        pytest.skip(f"needs $EDDYLEARN_DATA/{folder}")
    assert len(cases) == count
    obstacles = {}
    for case in cases:
        transport = "kOmegaSST" if case.name in converted else None
        survey = survey_user_case(UserCaseSettings(path=case, transport=transport))
        if survey.findings.obstacles:
            obstacles[case.name] = " ".join(error.args[0] for error in survey.findings.obstacles)
        elif folder == "public-cases":
            assert discretise(survey.flow).speed > 0
    assert obstacles == refused
