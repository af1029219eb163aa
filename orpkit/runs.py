"""What surrounds a run: limits, progress, errors, kernels and studies."""

from orpkit.compiling.api import CompiledKernels, compile_kernels
from orpkit.formats.files import InputWarning
from orpkit.studies.kind import STUDY
from orpkit.studies.study import StudyResult, study
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, MissingExtra, VerificationError
from polytope.runtime.progress import Progress
from polytope.runtime.stops import Stopped

STUDY.register()  # Studies call `solve` and the others, so the registry of their kinds cannot list this one.

__all__ = [
    "Clock",
    "CompiledKernels",
    "InputError",
    "InputWarning",
    "MissingExtra",
    "Progress",
    "Stopped",
    "StudyResult",
    "VerificationError",
    "compile_kernels",
    "study",
]
