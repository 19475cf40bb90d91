import pytest

from eddylearn import InputError

BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.fixture(scope="module")
def listed(measure):
    measure("variables=x,y,u\nzone t=off\n10,20,3\nzone t=on\n10,20,4\n", name="t.dat", zone=1)
    return lambda contents: measure(contents, name="list.yaml")


@pytest.mark.parametrize(
    "contents",
    [
        "- file: t.dat\n  length_scale: 1e-1\n  zone: off",
        "file: t.dat\nlength_scale: .1\nzone: 1\nuncertainty:\n",
        '---\n- {file: ".\\\\t.dat", length_scale: "1.E-1", zone: "OFF"}\n-\n...\n',
        "- File: t.dat\n\tLength-Scale: +0.1  # metres\n\tZone: 01\t\n",
        "- file: \u201ct.dat\u201d\r\n\xa0\xa0length_scale: 1e\u22121\r\n  zone: 1".encode(
            "utf-16"
        ),
        "- <<: {length_scale: 0.1, zone: 1}\n  file: t.dat\n- {function: 'no.py:f', values: 1}",
    ],
)
def test_yaml_as_people_type_it(listed, holds, contents):
    holds(listed(contents), x=1, y=2, Ux=3)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("", "lists no observations"),
        ("- file: t.dat\n  length_scale: 0,1", "decimal point"),
        ("- file: t.dat\n  length_scale: 1 mm", "length_scale is not valid"),
        ("- file: t.dat\n  lenght_scale: 1", "did you mean length_scale"),
        ("file: t.dat\nzone: 1\nfile: u.dat", "(?s)line 3.*given twice"),
        ("- file: t.dat\n zone: 1", "line 2"),
        ("- file: t.dat\n  zone: 3", "no zones for 3"),
        ("- file: t.dat\n  columns: {w: Uz}", "one of x, y, u"),
        ("- file: t.dat\n  columns: [x, y]", "3 names"),
        ("- file: t.dat\n  zone: 1\n  station: {x: 1}", "both a column and a station"),
        ("- list.yaml", "never end"),
        ("&a [*a]", "aliases"),
        (BOMB, "aliases"),
        ("- " * 2000, "YAML"),
        ("- !!python/object/apply:os.getcwd []", "constructor"),
    ],
)
def test_mistakes_in_yaml_are_named(listed, contents, message):
    with pytest.raises(InputError, match=message):
        listed(contents)


def test_a_path_may_start_at_the_data_folder(listed, holds, tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_text("x,u\n1,2\n")
    monkeypatch.setenv("EDDYLEARN_DATA", str(tmp_path))
    holds(listed("- $EDDYLEARN_DATA/a.csv"), x=1, Ux=2)
