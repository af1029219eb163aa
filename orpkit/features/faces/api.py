"""`face` and `lift`."""

from typing import get_args

from orpkit.choices import FaceMethod
from polytope.explanation.explaining import rank_face
from polytope.faces.exact_polytope import ExactPolytope, Face
from polytope.faces.lifting import lift_inequality
from polytope.faces.swept import face_by
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality, as_inequality
from polytope.model.instance import Instance, require_replacement
from polytope.runtime.errors import one_of, whole_number
from polytope.runtime.options import is_on
from polytope.runtime.progress import ProgressCallback
from polytope.runtime.running import running


def face(
    instance: Instance,
    inequality: Inequality | str,
    *,
    lift: bool = False,
    explain: bool = False,
    method: FaceMethod = "auto",
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> Face:
    """What an inequality is to the polytope.

    Args:
        instance: A replacement instance.
        inequality: An `Inequality`, or text such as "z[1] + x[c1,2] >= 1".
        lift: Lift it to a facet first.
        explain: Give a valid inequality its Chvátal rank, its derivation and its strength.
        method: "oracle" gives a tight schedule for each dimension, and takes up to 5,000 variables. "sweep" gives one,
            and takes any horizon if the components' ages have few combinations. "auto" sweeps where it can, above
            5,000 variables.
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: Default: all cores.
        progress: Called with a `Progress` now and then.

    Returns:
        Whether it is valid, the dimension of its face, and a witness. What a limit left open is None.

    Raises:
        InputError: The text is no inequality or names an unknown variable, an invalid one is to be lifted, or
            the method does not take the instance.
        Stopped: A limit or Ctrl-C ended the lifting.
    """
    with running(time_limit, memory_limit, threads, progress=progress) as (clock, report):
        formulation, parsed = Formulation(instance), as_inequality(inequality, instance)
        one_of(method, get_args(FaceMethod), "method")
        explain = is_on(explain, "explain")
        if is_on(lift, "lift"):
            parsed = lift_inequality(ExactPolytope(formulation), parsed, clock, report)
        found = face_by(method, formulation, parsed, clock, report)
        return rank_face(found, clock, report) if explain else found


def lift(
    instance: Instance,
    inequality: Inequality | str,
    *,
    shift: int = 0,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> Inequality:
    """Lift a valid inequality to a facet. If it has slack, it is first tightened.

    Args:
        instance: A replacement instance.
        inequality: An `Inequality` or its text. It may be a facet of a subsystem with the same names.
        shift: It is first moved this many steps later.
        time_limit: In seconds.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: Default: all cores.
        progress: Called with a `Progress` now and then.

    Returns:
        A facet whose face contains that of the inequality.

    Raises:
        InputError: The inequality is not valid or names an unknown variable, or the polytope is empty.
        Stopped: At a limit or on Ctrl-C, since there is no partial result.
    """
    require_replacement(instance)
    moved = as_inequality(inequality, instance).shifted(
        whole_number(shift, "the shift", -instance.horizon, instance.horizon)
    )
    with running(time_limit, memory_limit, threads, progress=progress) as (clock, report):
        return lift_inequality(ExactPolytope(Formulation(instance)), moved, clock, report)
