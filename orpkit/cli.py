"""The command line. Each command is a thin call of a public function.

Help and the refusal of a bad flag must not wait for numba. So a command imports the library only in its body.
"""

import os
import sys
import warnings
from collections.abc import Sequence

import click

from orpkit.compiling.command import compile_kernels
from orpkit.dispatch.commands import check, convert, plot, solve
from orpkit.features.cuts.command import cuts
from orpkit.features.decisions.command import decide
from orpkit.features.descriptions.command import describe
from orpkit.features.faces.command import face
from orpkit.features.facets.command import facets, vertices
from orpkit.features.fronts.command import front
from orpkit.features.instances.command import generate
from orpkit.features.lives.command import generalize
from orpkit.features.proofs.command import prove
from orpkit.features.relaxations.command import relax
from orpkit.features.shares.command import shares
from orpkit.studies.command import study
from orpkit.terminal.messages import BAD_INPUT, INTERNAL_FAULT, INTERRUPTED, NO_RESULT, tell
from polytope.runtime.errors import InputError, MissingExtra, VerificationError
from polytope.runtime.stops import Stopped


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="orpkit", prog_name="orpkit")
def orpkit() -> None:
    """A research toolkit for the opportunistic replacement problem.

    FILE is an instance in JSON, CSV, TSV, XLSX, AMPL or Julia, or the name of a bundled one, such as course.
    """


for command in (
    solve,
    decide,
    front,
    check,
    facets,
    face,
    prove,
    generalize,
    describe,
    vertices,
    relax,
    cuts,
    shares,
    convert,
    generate,
    plot,
    study,
    compile_kernels,
):
    orpkit.add_command(command)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell(f"note: {message}")
            return orpkit.main(arguments, "orpkit", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except (InputError, MissingExtra) as error:
        tell(f"error: {error}")
        return BAD_INPUT
    except Stopped as stop:
        tell(str(stop))
        return INTERRUPTED if stop.reason == "interrupt" else NO_RESULT
    except VerificationError as error:
        tell(f"internal error, please report it: {error}")
        return INTERNAL_FAULT
    except (click.Abort, KeyboardInterrupt):
        tell("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
