"""The family `shapes` as users meet it: its sources, its notes, its cache and the methods that take it."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

import orpkit
from orpkit import Component, InputError, InputWarning, Instance, Module, Shape, Shapes
from orpkit.features.shapes.cache import ShapeCache, cache_folder
from polytope.runtime.clock import halt
from separation.shapes import enumerated, stock
from separation.shapes.enumerated import Request
from tests.support.strategies import plain

INSTANCE = orpkit.load("soltani-4")
LINK = Shape((3, 4), ((0, 1, 1, 0), (0, 1, 1, 0)), (1, 0, 0, 1), 2)
THEOREM = "z[1] + x[c1,2] + x[c2,2] + x[c2,3] + z[3] + x[c1,4] + x[c2,4] + z[5] >= 4"
SHORT = Instance(14, 9, [Component(2, 5, "a"), Component(3, 6, "b")])


def given_shapes(result):
    return set(map(str, result.options["shapes"]["shapes"]))


def test_the_bound_on_soltani_7_passes_that_of_the_thesis():
    result = orpkit.cuts(orpkit.load("soltani-7"), "shapes")
    assert result.bound == pytest.approx(343.66, abs=0.01) and result.closure_proved


def test_each_kind_of_source_as_a_file_and_as_an_object(cli):
    listing = orpkit.facets(plain(2, 3, horizon=6), "incremental", explain=True)
    proof = orpkit.prove(plain(2, 3, horizon=5), THEOREM, (3, 3), 1, facet_tests=0)
    face = orpkit.face(plain(2, 3, horizon=5), THEOREM)
    orpkit.save(SHORT, "short.json")
    found = []
    for source in (listing, proof, face, orpkit.cuts(SHORT, "structured")):
        orpkit.save(source, "source.json")
        assert (
            cli("cuts", "short.json", "--family", "shapes", "--shapes", "source.json", "-o", "r.json")[0] == 0
        )
        saved, direct = orpkit.load_result("r.json"), orpkit.cuts(SHORT, Shapes(shapes=source))
        assert saved.options == direct.options and saved.bound == pytest.approx(direct.bound)
        assert (
            saved.bound > saved.lp_bound and "closure_proved" not in orpkit.check(SHORT, "r.json").unverified
        )
        found.append(given_shapes(saved))
    assert found[1] == {".1[.]1. .1[1]1. 1.[1].1 >= 4 + k"} and found[1] | found[2] | found[3] < found[0]
    families = {key: orpkit.to_json(listing)[key] for key in ("periodic", "instance")}
    assert given_shapes(orpkit.cuts(SHORT, "shapes", shapes=[families, face])) == found[1] | found[2]


def test_a_closure_is_refuted_by_the_shapes_that_the_result_records():
    result = orpkit.cuts(INSTANCE, Shapes(shapes=LINK))
    assert (result.bound, result.closure_proved) == (112, True)
    assert (
        "further cuts raise" in orpkit.check(INSTANCE, replace(result, options={"shapes": {}})).violations[0]
    )
    with pytest.raises(InputError, match="shapes must be a list"):
        orpkit.check(INSTANCE, orpkit.to_json(result) | {"options": {"shapes": {"shapes": "file.json"}}})


def test_what_is_not_valid_is_refused_whatever_its_file_says(cli):
    proof = orpkit.to_json(orpkit.prove(plain(2, 3, horizon=5), THEOREM, (3, 3), 1, facet_tests=0))
    listing = orpkit.to_json(orpkit.facets(plain(2, 3, horizon=4), "incremental"))
    listing["facets"][-1]["rhs"] += 1
    refuted = orpkit.prove(plain(2, 3, horizon=5), THEOREM, (3, 3), 2, facet_tests=0)
    link = {"lives": [3, 4], "x": LINK.x, "z": LINK.z, "rhs": 2}
    for document, message in [
        (proof | {"family": proof["family"] | {"gain": 2}}, "is not valid, so none"),
        (listing, "is not valid, so none"),
        (listing | {"facets": [{"terms": {"x[c9,1]": 1}, "rhs": 0}]}, "has no variable such as 'x[c9,1]'"),
        (orpkit.to_json(refuted), "not proved valid"),
        (orpkit.to_json(SHORT), "expected a list of shapes"),
        ({"shapes": [link | {"lives": [4, 4]}]}, "is not valid, so none"),
        ({"shapes": [link | {"z": [1, 1]}]}, "shapes, no. 1: x must have"),
        ({"shapes": [link | {"repeat": [3, 2]}]}, "repeat must be"),
        ({"shapes": [link | {"gain": 1}]}, "needs a block"),
    ]:
        Path("bad.json").write_text(json.dumps(document))
        status, _, err = cli("cuts", "soltani-4", "--family", "shapes", "--shapes", "bad.json")
        assert status == 2 and err.count("bad.json: ") == 1 and message in err


def test_an_inequality_gets_the_life_that_it_needs_and_m_becomes_z():
    parts = [Component(9, 1), Component(2, 1, module="m"), Component(3, 1, module="m")]
    modular = Instance(3, 1, parts, [Module("m")])
    faces = [
        orpkit.face(modular, "m[m,1] + x[c2,2] + x[c3,2] + m[m,3] >= 2"),
        orpkit.face(plain(2, 3, horizon=3), "z[1] + z[2] + x[c2,2] + z[3] >= 2"),
    ]
    expected = {".1. .1. 1.1 >= 2", "... .1. 111 >= 2"}
    assert given_shapes(orpkit.cuts(SHORT, Shapes(shapes=faces))) == expected


@pytest.mark.parametrize(
    ("instance", "options", "note"),
    [
        (plain(3, 12, 15, horizon=20), {}, "are 3 and 12, which take --window 12"),
        (plain(2, 40, horizon=40), {}, "are 2 and 40, and no window that long can be listed"),
        (plain(70, 80, horizon=80), {}, "are 70 and 80, and no window that long can be listed"),
        (plain(1, 3, 30, horizon=20), {}, "needs two components with lives from 2 to the horizon"),
        (plain(2, 3, 12, horizon=20), {"window": 4}, "leave out 1 of the components"),
        (plain(3, 3, horizon=20), {"window": 3}, "the LP's rows are all the facets"),
        (plain(3, 5, horizon=20), {"shapes": LINK}, "for shorter lives than any two"),
        (INSTANCE, {"shapes": LINK, "window": 3}, "spans over 3 steps"),
        (INSTANCE, {"shapes": []}, "given no shape"),
        (INSTANCE, {"shapes": replace(LINK, z=(2**21, 0, 0, 1))}, "1 are past the limits"),
    ],
)
def test_what_is_left_out_is_said(instance, options, note):
    result = orpkit.cuts(instance, "shapes", **options)
    assert note in result.notes[0] and result.closure_proved


def test_a_facet_that_rests_on_a_remaining_life_is_not_shifted():
    early = Instance(4, 1, [Component(3, 1, remaining_life=2), Component(4, 1, remaining_life=3)])
    result = orpkit.cuts(INSTANCE, Shapes(shapes=orpkit.facets(early, "incremental")))
    assert "do not hold by their lives alone" in result.notes[0]
    assert all(shape.steps == 4 for shape in result.options["shapes"]["shapes"])


def test_a_window_that_cannot_be_listed_is_refused():
    with pytest.raises(
        InputError, match="lives 3 and 4 can be listed over a window of at most 12 steps, not 18"
    ):
        orpkit.cuts(INSTANCE, "shapes", window=40)


@pytest.mark.parametrize("method", ["branch-and-cut", "branch-and-price"])
def test_the_trees_take_shapes(method):
    options = {"blocks": "components"} if method == "branch-and-price" else {}
    instance = orpkit.load("soltani-2")
    result = orpkit.solve(instance, method, family="shapes", window=8, **options)
    with pytest.warns(InputWarning, match="can find no cut"):
        without = orpkit.solve(instance, method, family="shapes", window=2, **options)
    assert result.objective == without.objective == orpkit.solve(instance).objective
    assert result.statistics["root_bound"] > without.statistics["root_bound"]


@pytest.mark.usefixtures("one_lasting_worker")
def test_a_study_sends_the_shapes_with_its_runs(cli):
    Path("own").mkdir()
    link = {"lives": [3, 4], "x": LINK.x, "z": LINK.z, "rhs": 2}
    Path("own/link.json").write_text(json.dumps({"shapes": [link]}))
    run = '{ command = "cuts", family = "shapes", shapes = "link.json" }'
    Path("own/s.toml").write_text(f'instances = ["soltani-4"]\nruns = [{run}]')
    assert orpkit.study("own/s.toml", "out").rows[0]["bound"] == 112
    Path("own/link.json").write_text(json.dumps({"shapes": [link | {"rhs": 3}]}))
    with pytest.raises(InputError, match=r"run 1: own.link\.json: .* is not valid"):
        orpkit.study("own/s.toml", "out")


class TestCache:
    REQUEST = Request((3, 4), 6, False)

    @pytest.fixture(autouse=True)
    def _count_lists(self, tmp_path, monkeypatch):
        monkeypatch.setenv("ORPKIT_CACHE", str(tmp_path))
        self.file = tmp_path / "shapes-1" / "lives-3-4-steps-6.json"
        self.listed, original = [], stock.listed_shapes
        monkeypatch.setattr(stock, "listed_shapes", lambda *given: self.listed.append(1) or original(*given))

    def bound(self):
        result = orpkit.cuts(INSTANCE, "shapes", window=6)
        assert result.closure_proved and not result.statistics["rejected"]
        return pytest.approx(result.bound)

    def test_a_list_is_made_once_and_check_makes_its_own(self):
        assert self.bound() == self.bound().expected and len(self.listed) == 1
        assert orpkit.check(INSTANCE, orpkit.cuts(INSTANCE, "shapes", window=4)) and len(self.listed) == 3

    def test_damage_is_repaired(self):
        bound, whole = self.bound().expected, self.file.read_bytes()
        fewer = json.loads(whole)
        fewer["shapes"].pop()
        newer = whole.replace(b'"version": 1', b'"version": 2')
        for content in (b"", whole[:200], b"\xff\0", b"[]", b"[" * 10**5, json.dumps(fewer).encode(), newer):
            self.file.write_bytes(content)
            assert self.bound() == bound and self.file.read_bytes() == whole

    def test_a_false_shape_with_a_true_checksum_is_not_used(self, tmp_path):
        ShapeCache(tmp_path).put(self.REQUEST, (replace(LINK, rhs=3),))
        assert self.bound().expected <= 114 and LINK in ShapeCache(tmp_path).get(self.REQUEST)

    def test_readers_never_see_half_a_write(self, tmp_path):
        cache, shapes = ShapeCache(tmp_path), (LINK,) * 100
        with ThreadPoolExecutor(4) as pool:
            seen = pool.map(lambda _: cache.put(self.REQUEST, shapes) or cache.get(self.REQUEST), range(12))
            assert set(seen) == {shapes}
        assert list(self.file.parent.iterdir()) == [self.file]

    def test_a_folder_that_cannot_be_written_gives_one_warning(self):
        self.file.parent.write_text("in the way")
        with pytest.warns(InputWarning, match="not cached") as warnings:
            assert orpkit.cuts(orpkit.load("soltani-8"), "shapes", window=5).cuts
        assert len(warnings) == 1

    def test_a_list_that_a_limit_cut_short_is_used_but_not_kept(self, monkeypatch):
        run = enumerated.Enumerator.run
        monkeypatch.setattr(
            enumerated.Enumerator,
            "run",
            lambda self, *given: halt(self._clock, "time_limit") or run(self, *given),
        )
        result = orpkit.cuts(INSTANCE, "shapes", window=8)
        assert (result.bound, result.closure_proved, result.stopped_by) == (112, False, "time_limit")
        assert "Shapes may be missing" in result.notes[0] and not self.file.parent.exists()

    def test_the_folder_follows_the_environment(self, tmp_path, monkeypatch):
        monkeypatch.setenv("ORPKIT_CACHE", "off")
        assert cache_folder() is None and self.bound() == self.bound().expected and len(self.listed) == 2
        monkeypatch.delenv("ORPKIT_CACHE")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
        assert cache_folder() == tmp_path / "orpkit"
        monkeypatch.setenv("XDG_CACHE_HOME", "relative")
        monkeypatch.setenv("HOME", str(tmp_path))
        monkeypatch.setattr("sys.platform", "linux")
        assert cache_folder() == tmp_path / ".cache" / "orpkit"
