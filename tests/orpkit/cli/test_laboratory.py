import json
from pathlib import Path

import pytest

import orpkit

FACET = "z[1] + x[c1,2] + x[c2,2] + x[c1,3] + x[c2,3] + z[4] >= 2"


def test_facets_are_saved_checked_converted_and_drawn(cli):
    result = json.loads(cli("facets", "soltani-1", "--json", "-o", "f.json")[1])
    assert (len(result["facets"]), result["dimension"], result["complete"]) == (24, 12, True)
    assert orpkit.to_json(orpkit.load_result("f.json")) == result
    assert cli("check", "soltani-1", "f.json")[0] == cli("plot", "f.json")[0] == 0
    assert cli("convert", "f.json", "f.poi")[0] == cli("convert", "soltani-1", "v.ext")[0] == 0
    assert set(orpkit.load_polyhedron("f.poi").points) == set(orpkit.load_polyhedron("v.ext").points)
    result["facets"][-1]["rhs"] += 1
    Path("f.json").write_text(json.dumps(result))
    assert cli("check", "soltani-1", "f.json")[0] == 1


def test_the_relaxation_has_the_fractional_vertices_besides(cli):
    cli("convert", "soltani-1", "lp.ieq")
    cli("convert", "lp.ieq", "lp.ext")
    counts = [
        json.loads(cli("vertices", "soltani-1", "--json", flag)[1])["count"]
        for flag in ("--list", "--fractional")
    ]
    assert len(orpkit.load_polyhedron("lp.ext").points) == sum(counts)


@pytest.mark.parametrize(
    "change",
    [
        lambda face: face["witness"].pop(),
        lambda face: face["witness"].__setitem__(0, face["witness"][1]),
        lambda face: face["witness"][0].update(occasions=[]),
        lambda face: face["inequality"].update(rhs=1),
        lambda face: face.update(valid=False),
        lambda face: face.update(is_facet=False),
        lambda face: face.update(witness=face["witness"][1:], dimension=10, polytope_dimension=11),
        lambda face: face.update(
            witness=[], dimension=-1, is_facet=False, inequality={"terms": {"z[1]": 1}, "rhs": 1}
        ),
    ],
)
def test_check_rejects_a_tampered_face(cli, change):
    face = json.loads(cli("face", "soltani-1", FACET, "--json", "-o", "f.json")[1])
    assert cli("check", "soltani-1", "f.json")[0] == 0
    change(face)
    Path("f.json").write_text(json.dumps(face))
    assert cli("check", "soltani-1", "f.json")[0] == 1


def test_face_says_what_it_found(cli):
    assert "Not valid" in cli("face", "soltani-1", "-z[1] >= 0")[1]
    assert "never tight" in cli("face", "soltani-1", "z[1] >= -1")[1]
    assert "but not a facet" in cli("face", "soltani-1", "z[1] + z[2] + z[3] >= 1")[1]
    assert "and a facet" in cli("face", "soltani-1", "z[1] + z[2] + z[3] >= 1", "--lift")[1]
    assert "no component 'c9'" in cli("face", "soltani-1", "x[c9,1] >= 0")[2]
    assert "goes with --sample" in cli("facets", "soltani-1", "--near", "costs")[2]


def test_names_stay_text_in_latex():
    assert (
        orpkit.latex(orpkit.Inequality({"x[a_b%$,2]": 2, "z[1]": -1}, 1))
        == r"2x_{\text{a\_b\%\$},2} - z_{1} \ge 1"
    )
