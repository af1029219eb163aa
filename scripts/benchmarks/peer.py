"""peer.py PEER FILE SECONDS [OPTION...]: one run of a peer, which imports nothing of ours.

highs, scip and cp-sat read MPS, and are at their defaults but for a gap of zero. Their time leaves out the reading.
didppy reads an instance's JSON, and takes the names of a model and of a solver. Like ours, its time includes
building the model, and leaves out imports and the reading.
"""

import json
import sys
import time
from pathlib import Path


def highs(path: str, limit: float) -> tuple[bool, float, float, float]:
    import highspy

    solver = highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": limit}.items():
        solver.setOptionValue(option, value)
    solver.readModel(path)
    start = time.perf_counter()
    solver.run()
    seconds, info = time.perf_counter() - start, solver.getInfo()
    return (
        solver.getModelStatus().name == "kOptimal",
        info.objective_function_value,
        info.mip_dual_bound,
        seconds,
    )


def scip(path: str, limit: float) -> tuple[bool, float, float, float]:
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.setParams({"limits/gap": 0.0, "limits/time": limit})
    solver.readProblem(path)
    start = time.perf_counter()
    solver.optimize()
    seconds = time.perf_counter() - start
    return solver.getStatus() == "optimal", solver.getPrimalbound(), solver.getDualbound(), seconds


def cp_sat(path: str, limit: float) -> tuple[bool, float | None, float | None, float]:
    from ortools.linear_solver.python import model_builder

    model, solver = model_builder.Model(), model_builder.Solver("sat")
    model.import_from_mps_file(path)
    solver.set_time_limit_in_seconds(limit)
    # On few cores, the defaults leave covering rows out of the LP, and then find no bound.
    solver.set_solver_specific_parameters(
        'relative_gap_limit: 0, linearization_level: 2, subsolvers: "max_lp"'
    )
    start = time.perf_counter()
    status = solver.solve(model).name
    seconds, has_solution = time.perf_counter() - start, status in ("OPTIMAL", "FEASIBLE")
    figures = (solver.objective_value, solver.best_objective_bound) if has_solution else (None, None)
    return status == "OPTIMAL", *figures, seconds


def didppy(
    path: str, limit: float, model: str, solver: str
) -> tuple[bool, float | None, float | None, float]:
    import didp_models
    import didppy

    instance = json.loads(Path(path).read_text())
    start = time.perf_counter()
    program = getattr(didp_models, model)(instance)
    # The default makes room for a million states, which takes longer than solving a small instance.
    search = getattr(didppy, solver)(
        program.model, time_limit=limit, quiet=True, initial_registry_capacity=1000
    )
    solution = search.search()
    seconds = time.perf_counter() - start
    objective, bound = (
        None if v is None else program.true_cost(v) for v in (solution.cost, solution.best_bound)
    )
    return solution.is_optimal, objective, bound, seconds


if __name__ == "__main__":
    name, path, limit = sys.argv[1], sys.argv[2], float(sys.argv[3])
    peer = {"highs": highs, "scip": scip, "cp-sat": cp_sat, "didppy": didppy}[name]
    proved, objective, bound, seconds = peer(path, limit, *sys.argv[4:])
    status = "optimal" if proved else "unknown"
    print(
        json.dumps(
            {
                "status": status,
                "objective": objective,
                "bound": bound,
                "seconds": seconds if proved else limit,
            }
        )
    )
