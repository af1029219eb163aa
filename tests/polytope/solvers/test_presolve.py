"""No proof rests on the presolve of CP-SAT, and `check` says where it took that solver's word."""

import pytest
from ortools.sat.python import cp_model

import orpkit
from orpkit import Formulation, Inequality
from orpkit.features.explanations.check import _has_halving
from polytope.certificates import validity as recheck
from polytope.runtime.clock import Clock
from polytope.runtime.trust import trusted_solvers
from tests.support.strategies import plain

INSTANCE = plain(3, 4, horizon=7)
FORMULATION = Formulation(INSTANCE)
ROW = Inequality.parse("z[1] + z[2] + z[3] >= 1")
HUGE = Inequality({"z[1]": 10**20, "z[2]": 10**20 + 1, "z[3]": 10**20}, 10**20)
PROOFS = {
    "solve": lambda: orpkit.solve(INSTANCE, "mip", solver="cp-sat", threads=16).status == "optimal",
    "validity": lambda: recheck.holds(FORMULATION, ROW, Clock()),
    "validity in digits": lambda: recheck.holds(FORMULATION, HUGE, Clock()),
    "no zero-half cut": lambda: not _has_halving(FORMULATION, ROW.reversed(), 1, Clock()),
}


@pytest.fixture
def settings(monkeypatch):
    """Those of each solve by CP-SAT, which has to stand in for the dynamic program."""
    seen, solve = [], cp_model.CpSolver.solve

    def recorded(solver, *arguments):
        given = solver.parameters
        seen.append((given.cp_model_presolve or given.use_lns, given.num_workers))
        return solve(solver, *arguments)

    monkeypatch.setattr(cp_model.CpSolver, "solve", recorded)
    monkeypatch.setattr(recheck, "is_within_reach", lambda _: False)
    return seen


@pytest.mark.parametrize("proof", PROOFS)
def test_a_proof_is_made_without_presolve(proof, settings):
    with trusted_solvers() as names:
        assert PROOFS[proof]()
    assert names == {"CP-SAT"}
    assert settings and all(not presolves and workers <= 8 for presolves, workers in settings)


def test_the_exact_search_for_zero_half_cuts_is_made_without_presolve(settings, monkeypatch):
    monkeypatch.setattr("separation.separators.zero_half.congruence_cuts", lambda *_: [])
    assert orpkit.cuts(orpkit.load("soltani-4"), "zero-half", exact=True, rounds=1, threads=1).cuts
    assert settings and not any(presolves for presolves, _ in settings)


def test_the_scope_names_the_solvers_that_were_trusted(monkeypatch):
    instance = orpkit.load("soltani-4")
    result = orpkit.cuts(instance, "hull", rounds=1, threads=1)
    scope = orpkit.check(instance, result).scope
    assert "HiGHS" in scope and "CP-SAT" not in scope
    monkeypatch.setattr(recheck, "is_within_reach", lambda _: False)
    assert "takes the word of CP-SAT" in orpkit.check(instance, result).scope
