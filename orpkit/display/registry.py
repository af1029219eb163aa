"""Which text each kind of result prints as."""

from decomposition.fleet.model import FleetResult
from orpkit.display.cuts import cuts_text
from orpkit.display.facets import face_text, facets_text
from orpkit.display.fleets import plan_text
from orpkit.display.schedules import headline, result_text, schedule_text, verdict_text
from polytope.facets.faces import Face
from polytope.facets.listing import FacetList
from polytope.model.checker import Verdict
from polytope.model.result import Outcome, Result
from polytope.model.schedule import Schedule
from polytope.runtime.printing import describe
from separation.loop.cutting import CutResult

_MOST_FACETS = 60

describe.register(Outcome, headline)
describe.register(Result, result_text)
describe.register(FleetResult, plan_text)
describe.register(Schedule, schedule_text)
describe.register(Verdict, verdict_text)
describe.register(CutResult, cuts_text)
describe.register(Face, face_text)
describe.register(
    FacetList, lambda found: facets_text(found, "text" if len(found.facets) <= _MOST_FACETS else "summary")
)
