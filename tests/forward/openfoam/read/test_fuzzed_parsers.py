"""Whatever the input, a parser returns or raises InputError, and soon."""

import contextlib
import random
import re
import signal
from pathlib import Path

import pytest
from foam_samples import sample

from eddylearn import InputError
from eddylearn.forward.openfoam.read.case import read_flow
from eddylearn.forward.openfoam.read.dictionary import parse_dictionary
from eddylearn.forward.openfoam.read.mesh import read_mesh
from eddylearn.forward.openfoam.write.case import write_case
from eddylearn.forward.openfoam.write.files import as_tree, render

WORDS = """0 1 -1 3 1e999 nan 99999999999999999999 $a ${a} $../ $: #{ #} /* // on
#include #remove #if #ifeq #else #endif #calc #eval #neg #codeStream ${{ }}
uniform nonuniform List<scalar> List<vector> 2( 3{ table constant type value m^2"""
SYNTAX = [*'ab ;{}()[]"$#\n/*.-\\\0\xe9', *WORDS.split()]
OPERANDS = ["0", "1", "2", "2.5", "1e308", "9223372036854775807", "$n", "$v", "$a", "pi"]
CALLS = ["pow(", "sqrt(", "log(", "mag(", "vector(", "min(", "floor(", "label(", "pow6(", "exp("]
ARITHMETIC = [*"+-*/%()?:,<>!&^ .", "&&", "==", ".x()", *OPERANDS, *CALLS]


@contextlib.contextmanager
def refused_or_read():
    """A hang is told by processor time, which a busy machine does not stretch."""

    def hung(*_):
        pytest.fail("the parser hangs")

    previous = signal.signal(signal.SIGVTALRM, hung)
    signal.setitimer(signal.ITIMER_VIRTUAL, 10)
    try:
        with contextlib.suppress(InputError):
            yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


def read_every_way(text):
    with refused_or_read():
        file = parse_dictionary(text.encode("latin-1"), Path("absent/dict"))
        assert not re.search(rb"[#$]", render(as_tree(file)))
        for read in (file.value, file.word, file.words, file.number, file.section):
            with contextlib.suppress(InputError):
                read("a")


def mutated(contents, rng):
    pieces = re.findall(rb"[\w.+-]+|\s+|.", contents, re.S)
    start = next((at for at, piece in enumerate(pieces) if piece == b"FoamFile"), 0)
    for _ in range(rng.randint(1, 2)):
        at = rng.randrange(min(start, len(pieces) - 1), len(pieces))
        new = rng.choice([rng.choice(SYNTAX).encode("latin-1"), rng.choice(pieces), b""])
        pieces[at : at + rng.choice([0, 1, 1, 1, 3])] = [new]
    return b"".join(pieces)


def test_dictionaries():
    rng = random.Random(0)
    for _ in range(6000):
        words = rng.choice(["", " "]).join(rng.choices(SYNTAX, k=rng.randint(1, 9)))
        read_every_way(rng.choice(["%s", "a %s;", "b 1; a {%s}", "a (%s);", '"%s" 1;']) % words)


def test_expressions():
    rng = random.Random(1)

    def formula(depth):
        if depth == 0 or rng.random() < 0.03:
            return rng.choice(OPERANDS if depth == 0 else ARITHMETIC)
        left = formula(depth - 1)
        right = formula(rng.randrange(depth))
        call = rng.choice(CALLS)
        sign = rng.choice("+-*/%<&^")
        shapes = [f"{left}{sign}{right}", f"{call}{left})", f"{call}{left},{right})"]
        return rng.choice([*shapes, f"({left}?{right}:{left}).x()", f"-{left}"])

    for _ in range(3000):
        language = rng.choice(["calc", "eval"])
        read_every_way(f'n -3; v (1 2 3); a #{language} "{formula(rng.randint(1, 3))}";')


@pytest.mark.parametrize(
    "text",
    [
        "a " + "(" * 50_000 + ";",
        "a {" * 50_000,
        "a " + "/*" * 50_000,
        "a " + "#{" * 50_000,
        "a " + '\\"' * 20_000,
        "a " + "x(" * 20_000 + ";",
        "a " + "[" * 50_000 + ";",
        "a " + "1" * 50_000 + ";",
        "a " + "#eval{" * 20_000,
        "#if false\n" * 20_000,
        "a nonuniform List<scalar> 999999999999{1};",
        "a 999999{(999999{1})};",
        '"(.*)*(.*)*b" 1; "(a|a)+(a+)+b" 1;',
        "a0 1 1;" + "".join(f"a{n + 1} $a{n} $a{n};" for n in range(60)),
        "a0 { x 1; }" + "".join(f"a{n + 1} {{ l $a{n}; r $a{n}; }}" for n in range(30)),
    ],
    ids=lambda text: text[:16],
)
def test_texts_that_invite_endless_work(text):
    read_every_way(text)


@pytest.mark.parametrize("binary", [False, True])
def test_meshes(tmp_path, binary):
    case = sample("cyclic_fixedJump", tmp_path)
    if binary:
        flow = read_flow(case)
        write_case(case := tmp_path / "binary", flow, {**flow.start, "nut": flow.start["k"]})
    rng = random.Random(2)
    names = ("points", "faces", "owner", "neighbour", "boundary")
    for _ in range(300):
        path = case / "constant/polyMesh" / rng.choice(names)
        original = path.read_bytes()
        path.write_bytes(mutated(original, rng))
        with refused_or_read():
            assert (read_mesh(case).volumes > 0).all()
        path.write_bytes(original)


@pytest.mark.parametrize("name", ["mapped_nearest", "flowRate_profile", "cyclic_matchTolerance"])
def test_whole_cases(tmp_path, name):
    case = sample(name, tmp_path)
    files = sorted(path for path in case.rglob("*") if path.is_file())
    files = [path for path in files if path.parent.name != "polyMesh"]
    rng = random.Random(3)
    for _ in range(100):
        path = rng.choice(files)
        original = path.read_bytes()
        path.write_bytes(mutated(original, rng))
        with refused_or_read():
            assert read_flow(case, rng.choice([None, "kOmegaSST"])).viscosity > 0
        path.write_bytes(original)
