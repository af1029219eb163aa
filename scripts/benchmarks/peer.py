"""peer.py highs|scip MODEL.mps SECONDS: a solver at its defaults but for a gap of zero."""

import json
import sys
import time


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


if __name__ == "__main__":
    limit = float(sys.argv[3])
    proved, objective, bound, seconds = {"highs": highs, "scip": scip}[sys.argv[1]](sys.argv[2], limit)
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
