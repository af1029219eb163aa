"""`--explain` as a user meets it: files, checks, text, LaTeX, plots, limits and studies."""

import json
from functools import cache

import pytest

import orpkit
from orpkit import Component, InputError, Instance
from orpkit.features.explanations.codec import EXPLANATION_KEYS
from orpkit.studies.commands import perform
from tests.support.interrupts import ctrl_c_when
from tests.support.strategies import plain

PAIR = plain(2, 3, horizon=6)
CUT = "z[1] + x[c1,2] + x[c2,2] + z[3] >= 2"


@cache
def listing():
    return orpkit.facets(PAIR, explain=True, threads=1)


def of_rank_two():
    return listing().groups("rank")[2][0]


def test_only_explain_adds_keys():
    bare, full = orpkit.to_json(orpkit.facets(PAIR, threads=1)), orpkit.to_json(listing())
    assert set(bare["facets"][0]) == {"terms", "rhs", "family", "orbit", "shape"} and "explained" not in bare
    assert all(set(EXPLANATION_KEYS) <= set(entry) for entry in full["facets"])
    assert not set(EXPLANATION_KEYS) & set(orpkit.to_json(orpkit.face(PAIR, CUT)))


def test_explained_results_open_whole(tmp_path):
    def reopened(result):
        orpkit.save(result, tmp_path / "result.json")
        return orpkit.load_result(tmp_path / "result.json")

    assert [f.explanation for f in reopened(listing()).facets] == [f.explanation for f in listing().facets]
    assert str(reopened(listing())) == str(listing())
    for inequality in (of_rank_two(), "z[1] >= 1", "0 >= -1", "z[1] >= -1e40"):
        face = orpkit.face(PAIR, inequality, explain=True)
        assert reopened(face).explanation == face.explanation and orpkit.check(PAIR, face)
        assert str(reopened(face)) == str(face)


def test_a_sample_and_a_study_are_explained():
    sample = orpkit.sample_facets(PAIR, 6, explain=True)
    ranks = {facet: facet.rank_at_least for facet in listing().facets}
    assert sample.explained and [f.rank_at_least for f in sample.facets] == [ranks[f] for f in sample.facets]
    options = {"seed": 0, "threads": 1, "explain": True}
    task = {"command": "facets", "instance": orpkit.to_json(PAIR), "options": options}
    assert perform(task)["facets"][-1]["rank"] == listing().facets[-1].rank


def test_explain_takes_only_a_list():
    with pytest.raises(InputError, match="takes a FacetList"):
        orpkit.explain(PAIR)


@pytest.mark.parametrize("stage", ["deriving rank 1", "deriving rank 2"])
def test_ctrl_c_keeps_what_was_derived(stage):
    interrupt = ctrl_c_when(lambda progress: progress.stage == stage and progress.counts["left"] == 1)
    stopped = orpkit.explain(listing(), progress=interrupt)
    assert (stopped.complete, stopped.explained, stopped.stopped_by) == (True, False, "interrupt")
    assert stopped.facets[0].rank == 0 and None in stopped.groups("rank")
    assert "stopped before all facets were explained" in str(stopped) and orpkit.check(PAIR, stopped)
    assert orpkit.explain(stopped).stopped_by == "completed"


def test_a_time_limit_of_zero_claims_nothing():
    stopped = orpkit.explain(listing(), time_limit=0)
    assert stopped.stopped_by == "time_limit" and list(stopped.groups("rank")) == [None]


def _cycle(entry, number):
    entry["certificate"]["multipliers"] = {f"facet[{number}]": "1"}


def _negative(entry, _):
    entry["certificate"]["multipliers"]["upper[z[1]]"] = "-1"


def _short(entry, _):
    entry["certificate"]["multipliers"] = entry["relaxation"]["multipliers"]


def _outside(entry, _):
    entry["relaxation"]["point"] = {}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (_cycle, "rests on itself"),
        (_negative, "is negative"),
        (_short, "does not round"),
        (_outside, "the point violates"),
        (lambda entry, _: entry.update(rank=1), "rank is given as 1"),
        (lambda entry, _: entry.update(zero_half=True), "not that of a zero-half cut"),
    ],
)
def test_a_false_proof_is_refuted(change, message):
    document = orpkit.to_json(listing())
    position = listing().facets.index(of_rank_two())
    change(document["facets"][position], position + 1)
    (violation,) = orpkit.check(PAIR, document).violations
    assert message in violation and f"no. {position + 1}" in violation


def test_a_zero_half_cut_cannot_be_denied():
    document = orpkit.to_json(orpkit.face(PAIR, CUT, explain=True)) | {"zero_half": False}
    assert "multipliers 0 and 1/2 give it" in orpkit.check(PAIR, document).violations[0]


def test_names_stay_text_in_a_derivation():
    instance = Instance(3, 1, [Component(2, 1, r"\input{a}_%"), Component(3, 1, "$b]")])
    (facet,) = orpkit.facets(instance, explain=True, threads=1).groups("rank")[1]
    text = orpkit.latex(facet.certificate)
    assert r"life{[}\textbackslash{}input\{a\}\_\%,1,2{]}" in text and r"\input" not in text
    assert r"\ge \tfrac{3}{2}" in text and "$" not in text.replace(r"\$", "")
    assert r"life[\input{a}_%,1,2]" in str(facet.certificate)
    assert orpkit.check(instance, orpkit.face(instance, facet, explain=True))


def test_the_commands(cli, tmp_path):
    orpkit.save(PAIR, "pair.json")
    _, out, _ = cli("facets", "pair.json", "--explain", "--group", "shape", "--threads", 1, "-o", "list.tex")
    assert out.index("rank 0") < out.rindex("rank 1") < out.index("rank 2") < out.index("Greatest strength")
    derived = {(facet.shape, facet.rank) for facet in listing().facets if facet.rank}
    assert (tmp_path / "list.tex").read_text().count("hence") == out.count("hence") == len(derived)
    assert f"{len(listing().groups('family')['unexplained'])} derived" in out and "unexplained" not in out
    _, out, _ = cli("face", "pair.json", of_rank_two(), "--explain", "--json", "-o", "face.tex")
    assert json.loads(out)["rank"] == 2 and "lemma" in (tmp_path / "face.tex").read_text()


def test_the_plot_gives_each_rank_its_panels(monkeypatch):
    monkeypatch.setattr("orpkit.features.facets.picture._MOST_SHAPES", 2)
    panels = orpkit.plot(listing()).figure.axes
    assert [panel.get_title("left")[:6] for panel in panels] == ["Rank 1", "Rank 2"]


def test_the_plot_counts_all_shapes_names_the_lives_and_has_one_scale_of_colours():
    plain_list = orpkit.facets(orpkit.load("soltani-4", horizon=6), threads=1)
    figure = orpkit.plot(plain_list)
    assert "Lives 3 (c1), 4 (c2), over 6 steps\n8 of 15 shapes" in figure.get_suptitle()
    meshes = [panel.collections[0] for panel in figure.axes]
    assert len(meshes) == 8 and {mesh.get_array().max() for mesh in meshes} == {1, 2}
    assert len({mesh.get_clim() for mesh in meshes}) == 1
