"""On Windows with Python 3.14, neither pycddlib nor PyNormaliz has a wheel."""

import pytest

import orpkit
from polytope.polyhedra import external
from tests.support.strategies import plain


@pytest.fixture(autouse=True)
def _neither_library(monkeypatch):
    monkeypatch.setattr(external, "find_spec", lambda _: None)


@pytest.mark.parametrize("adjacency", [False, True])
def test_facets_are_listed(adjacency):
    found = orpkit.facets(plain(3, 4, horizon=6), adjacency=adjacency)
    assert (found.engine, found.complete, len(found.facets)) == ("incremental", True, 57)


def test_a_polyhedron_is_converted_unless_its_numbers_overflow(cli, tmp_path):
    for size, status in ((7, 0), (10**30, 2)):
        triangle = f"V-representation\nbegin\n3 3 integer\n1 0 0\n1 {size} 1\n1 1 {size}\nend\n"
        (tmp_path / "triangle.ext").write_text(triangle)
        exit_status, _, message = cli("convert", "triangle.ext", f"{size}.ine")
        assert exit_status == status
    assert "too large for the engine incremental" in message
    assert "3 3 " in (tmp_path / "7.ine").read_text()
