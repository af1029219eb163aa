"""fuzz.py PARSER SECONDS: fuzz one of our parsers with atheris (pip install atheris).

Any error but InputError is a fault.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["orpkit.formats", "polytope.model"], exclude=["numba"]):
    from orpkit import Inequality, InputError
    from orpkit.features.instances.ampl import parse_ampl
    from orpkit.features.instances.codec import instance_from_document
    from orpkit.features.instances.julia import parse_julia
    from orpkit.features.polyhedra.cdd import parse_cdd
    from orpkit.features.polyhedra.porta import parse_porta
    from orpkit.formats.files import located


def round_trip(text: str) -> None:
    inequality = Inequality.parse(text)
    assert Inequality.parse(str(inequality)) == inequality


PARSERS = {
    "ampl": (
        lambda text: instance_from_document(parse_ampl(text)),
        "set Components := 1..2; param T := 2; param d default 3 := 1 4;"
        "param c (tr): 1 2 := 1 5 1 2 5 9; param: U r := 1 2 0 2 3 1;"
        "set S := (a,'b'); param e := [1,*] 2 . /* c */; param default 1 : P : f := 1 2; end",
    ),
    "julia": (
        lambda text: instance_from_document(parse_julia(text, None)),
        "Components = 1:2 # c\nT = 3\nd = fill(2, T) .* (1:3)\n"
        "c = [1 2]' * ones(1,T) + [1 -2 3; 4 5 6] / 2\nU = [2, 3]\nr = 1\n"
        'function f(v; k=2T) global n = "$(v[end])" end\nfor t = 1:T x, y = f(U), [u for u in U] end\n'
        "@variable(m, 0 <= z[1:T] <= 1); g(a)::Int = push!(a, 'c')",
    ),
    "cdd": (
        parse_cdd,
        "* c\nV-representation\nlinearity 1 2\nnonnegative\nbegin\n2 3 rational\n1 1/2 -3e1\n0 1 .5\nend\n",
    ),
    "porta": (
        lambda text: parse_porta(text, False),
        "DIM = 2\nVALID\n1 1\nINEQUALITIES_SECTION\n( 1) -3x1+1/2x2 <= 4\nx1 == 0\n"
        "END\nCONV_SECTION\nCONE_SECTION\n1 2/3",
    ),
    "panda": (
        lambda text: parse_porta(text, False),
        "COMMENT: a\nDIM=2\nVALID\n0 0\nNames\nu v\nMaps\nv u\nEquations:\n1 2 3 # c\nInequalities\nu -2v <= 1",
    ),
    "inequality": (round_trip, 'z[1] - 2.5e1 * x["a]",2] + 1/3 m[fan, 4] <= v[b,1] + 2'),
}


def one_input(data: bytes) -> None:
    try:
        with located("input"):
            parse(data.decode(errors="replace"))
    except InputError:
        pass


if __name__ == "__main__":
    parse, example = PARSERS[sys.argv[1]]
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as corpus:
        Path(corpus, "example").write_text(example)
        atheris.Setup(
            [sys.argv[0], corpus, f"-max_total_time={sys.argv[2]}", "-timeout=10", "-max_len=1000"], one_input
        )
        atheris.Fuzz()
