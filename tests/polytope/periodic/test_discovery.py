"""The families that `explain` finds in a list, their labels, and the check of both."""

import copy
import itertools
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

import orpkit
from orpkit import Component, Inequality, Instance, PeriodicFamily
from orpkit.checking.audit import Audit
from orpkit.features.facets.check_families import check_listed_families
from polytope.ages import space
from polytope.facets.periodic_families import with_facet_decisions, with_families
from polytope.model.periodic_family import columns_of
from polytope.runtime.clock import Clock, halt
from polytope.runtime.progress import SILENT, Reporter
from tests.support.strategies import plain

LATE_START = Instance(8, 1, [Component(2, 1, remaining_life=3), Component(3, 1)])


@cache
def explained(instance):
    return orpkit.facets(instance, explain=True, threads=1)


def audited(listing, document):
    audit = Audit(document, Clock())
    check_listed_families(listing.instance, audit)
    return audit.verdict()


def moved_to(inequality, step):
    return inequality.shifted(step - min(columns_of(inequality)))


@pytest.mark.parametrize("instance", [plain(2, 3, horizon=8), LATE_START])
def test_every_valid_repeat_between_two_facets_lies_in_one_listed_family(instance):
    listing = explained(instance)
    step = 2 if instance is LATE_START else 1
    forms = {moved_to(facet, step) for facet in listing.facets if min(columns_of(facet)) >= step}
    members = [{proof.family.member(k) for k in range(30)} for proof in listing.periodic]
    valid = 0
    for form in forms:
        blocks = itertools.combinations_with_replacement(range(step, max(columns_of(form)) + 1), 2)
        for block, gain in itertools.product(blocks, range(4)):
            family = PeriodicFamily(form, block, gain)
            if family.member(1) in forms and orpkit.prove(instance, family, facet_tests=0).valid:
                valid += 1
                assert any({family.member(k) for k in range(4)} <= listed for listed in members)
    assert valid >= len(members) > 0
    for one, other in itertools.permutations(listing.periodic, 2):
        assert not {one.family.member(0), one.family.member(1)} <= members[listing.periodic.index(other)]
    for number, proof in enumerate(listing.periodic, 1):
        labelled = {facet for facet in listing.facets if number in dict(facet.member_of)}
        assert labelled == set(proof.members(instance.horizon)) & set(listing.facets)
    assert audited(listing, orpkit.to_json(listing))


def test_a_guess_that_holds_for_two_members_is_not_listed():
    listing = explained(plain(2, 3, horizon=6))
    false = PeriodicFamily(Inequality.parse("z[1] + x[c1,2] + x[c2,2] + z[3] >= 2"), (2, 2), 1)
    assert [facet.member_of for facet in listing.facets if facet in map(false.member, (0, 1))] == [(), ()]
    assert listing.statistics["repeats_refuted"] >= 1


def test_families_are_saved_read_and_checked(tmp_path):
    listing = explained(plain(2, 3, horizon=6))
    (proof,) = listing.periodic
    text = "z[1] + x[c1,2] + x[c2,2] + x[c2,3] + z[3] + x[c1,4] + x[c2,4] + z[5] >= 4"
    assert proof.family == PeriodicFamily(Inequality.parse(text), (3, 3), 1)
    orpkit.save(listing, tmp_path / "list.json")
    again = orpkit.load_result(tmp_path / "list.json")
    assert again.periodic == listing.periodic
    assert [facet.member_of for facet in again.facets] == [facet.member_of for facet in listing.facets]
    verdict = orpkit.check(listing.instance, tmp_path / "list.json")
    assert "The periodic families hold for lives 2, 3" in verdict.scope
    assert not [key for key in verdict.unverified if "periodic" in key or "member_of" in key]
    assert orpkit.check(listing.instance, proof)

    assert orpkit.grid(proof.family) in str(listing) and "member 1 of family 1" in str(listing)
    assert "They cover 3 facets, in 2 of" in str(listing)
    orpkit.save(listing, tmp_path / "list.tex")
    assert r"\sum_{j=0}^{k}" in (tmp_path / "list.tex").read_text()
    assert orpkit.latex(proof.family).endswith(r"z_{5+k} \ge 4 + k")


@pytest.mark.parametrize(
    "alter",
    [
        lambda family, labelled, bare: family["family"].update(gain=2),
        lambda family, labelled, bare: family["family"].update(gain=0),
        lambda family, labelled, bare: family["family"].update(rhs=5),
        lambda family, labelled, bare: family["family"].update(repeat=[2, 2]),
        lambda family, labelled, bare: family.update(from_step=2),
        lambda family, labelled, bare: family.update(valid=False, fails_at=3),
        lambda family, labelled, bare: family["certificate"].update(potential=[0] * 6),
        lambda family, labelled, bare: family["certificate"].update(components=["c1"]),
        lambda family, labelled, bare: family["facet_tests"][0].update(is_facet=False),
        lambda family, labelled, bare: family["facet_tests"][1].update(dimension=3),
        lambda family, labelled, bare: family["facet_tests"][2].update(horizon=6),
        lambda family, labelled, bare: family["facet_certificate"]["states"].pop(),
        lambda family, labelled, bare: family.update(facet=False, facet_certificate=None),
        lambda family, labelled, bare: labelled["member_of"][0].update(k=7),
        lambda family, labelled, bare: labelled["member_of"][0].update(family=2),
        lambda family, labelled, bare: labelled.update(member_of=[]),
        lambda family, labelled, bare: bare.update(member_of=[{"family": 1, "k": 0}]),
    ],
)
def test_a_false_family_or_label_is_refuted(alter):
    listing = explained(plain(2, 3, horizon=6))
    document = copy.deepcopy(orpkit.to_json(listing))
    labelled = next(facet for facet in document["facets"] if facet["member_of"])
    alter(document["periodic"][0], labelled, document["facets"][0])
    assert not audited(listing, document)


def merely_valid(proof):
    return replace(proof, facet_tests=(), facet=None, facet_certificate=None)


def test_families_of_facets_stand_apart_from_those_that_are_merely_valid(tmp_path):
    listing = explained(plain(2, 3, horizon=8))
    low = orpkit.prove(listing.instance, "z[1] + x[c1,2] + x[c2,2] + z[3] >= 2", (2, 2), 0)
    mixed = replace(listing, periodic=(low, *listing.periodic[1:]), facets=listing.facets[:1])
    order = r"Families of facets.*family 2.*family 3.*with a member that is not a facet.*family 1"
    assert re.search(order, str(mixed), re.S)
    orpkit.save(mixed, tmp_path / "list.tex")
    _, facets, valid = (tmp_path / "list.tex").read_text().split("Theorem.")
    assert "defines a facet" in facets and "family 1" not in facets
    assert "defines a facet" not in valid and "family 1" in valid


def test_a_stopped_search_keeps_its_families():
    whole, clock = explained(plain(2, 3, horizon=8)), Clock()
    report = Reporter(lambda progress: progress.counts["families"] and halt(clock, "time_limit"), clock)
    stopped = with_families(whole, clock, report)
    assert (stopped.explained, stopped.stopped_by) == (False, "time_limit")
    assert len(whole.periodic) > 1 and stopped.periodic == (merely_valid(whole.periodic[0]),)
    assert audited(stopped, orpkit.to_json(stopped))


def test_a_member_that_is_no_facet_is_named_wherever_its_family_is_printed(cli):
    """Lives 2 and 4 have one family. Its members 0 and 1 are in the list, and member 2 is valid but no facet."""
    orpkit.save(plain(2, 4, horizon=9), "pair.json")
    _, out, _ = cli("facets", "pair.json", "--explain", "--group", "shape", "--threads", 1, "-o", "list.json")
    listing = orpkit.load_result("list.json")
    (proof,) = listing.periodic
    assert [test.is_facet for test in proof.facet_tests] == [True, True, False]
    assert proof.facet_tests == orpkit.prove(listing.instance, proof.family, facet_tests=3).facet_tests
    orpkit.save(listing, "list.tex")
    for text in (out, str(replace(listing, facets=listing.facets[:1])), Path("list.tex").read_text()):
        assert "Member 2 is not a facet" in re.sub(
            r"} \\\\\*\n& \\quad \\text{", " ", text
        )  # Join broken lines.
    assert "Valid families with a member that is not a facet: 1." in str(listing)
    assert "The facet tests hold" in audited(listing, orpkit.to_json(listing)).scope


def test_families_that_were_stored_without_tests_are_shown_as_not_tested():
    listing = orpkit.load_result(Path(__file__).parents[2] / "stored/1/facets-explained.json")
    assert "Valid families that are not decided for facets: 3." in str(listing)
    assert "facet tests" not in audited(listing, orpkit.to_json(listing)).scope


def test_stopped_facet_tests_keep_the_families_and_what_was_found():
    whole, clock = explained(plain(2, 3, horizon=8)), Clock()
    untested = tuple(map(merely_valid, whole.periodic))
    report = Reporter(lambda progress: progress.counts["tested"] and halt(clock, "time_limit"), clock)
    stopped = with_facet_decisions(replace(whole, periodic=untested), clock, report)
    assert (stopped.explained, stopped.stopped_by) == (False, "time_limit")
    assert stopped.periodic == whole.periodic[:1] + untested[1:]


def test_tests_that_are_not_repeated_in_time_stay_unverified(monkeypatch):
    listing = explained(plain(2, 3, horizon=6))
    monkeypatch.setattr("orpkit.checking.audit.SEARCH_SECONDS", 0)
    verdict = audited(listing, orpkit.to_json(listing))
    assert verdict and "periodic.facet_tests" in verdict.unverified and "facet tests" not in verdict.scope


def test_repeats_past_the_limits_are_named_and_lose_nothing(monkeypatch):
    listing = replace(explained(plain(2, 3, horizon=6)), periodic=None)
    monkeypatch.setattr(space, "MAX_STATES", 5)
    searched = with_families(listing, Clock(), SILENT)
    assert searched.periodic == () and searched.facets == listing.facets
    assert "Some repeats were not tried" in str(searched)
