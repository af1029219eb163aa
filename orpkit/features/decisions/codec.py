"""Results of `decide`: as JSON, and as a table."""

from typing import Any, get_args

from orpkit.display.tables import Table
from orpkit.features.decisions.api import failed_components
from orpkit.features.decisions.text import conclusion, plain_regret
from orpkit.features.instances.codec import embedded_instance
from orpkit.features.schedules.codec import schedule_from_document
from orpkit.formats.documents import Document, fields, header, listed, optional_number
from orpkit.formats.files import located
from orpkit.formats.records import written, written_keys
from polytope.model.instance import Instance
from polytope.planning.results import Advice, Decision, NowOrLater
from polytope.runtime.errors import one_of, shown, true_or_false


def decision_document(decision: Decision) -> Document:
    components = {
        name: written_keys(each, "now later advice regret proved")
        for name, each in decision.components.items()
    }
    schedule = {"schedule": None} if decision.schedule is None else written(decision.schedule)
    summary = written_keys(decision, "objective failed complete tolerance stopped_by seconds")
    return (
        header("decision")
        | summary
        | {"components": components}
        | schedule
        | written_keys(decision, "instance")
    )


def _now_or_later(entry: Any) -> NowOrLater:
    given = fields(entry, "", ("proved",), ("now", "later", "advice", "regret"))
    advice: Any = one_of(given["advice"], get_args(Advice), "advice") if "advice" in given else None
    now, later = (optional_number(given, key) for key in ("now", "later"))
    return NowOrLater(now, later, advice, true_or_false(given["proved"], "proved"))


def saved_decision(document: Document, instance: Instance) -> Decision:
    given = fields(document, "", ("components", "complete", "stopped_by"), None)
    names, components = [part.name for part in instance.components], {}
    for name, entry in fields(given["components"], "components", names, ()).items():
        with located(f"components: {shown(name)}"):
            components[name] = _now_or_later(entry)
    return Decision(
        components=components,
        objective=optional_number(given, "objective"),
        schedule=schedule_from_document(document, instance) if "schedule" in given else None,
        failed=failed_components(instance, listed(given.get("failed", []), "failed")),
        complete=true_or_false(given["complete"], "complete"),
        tolerance=optional_number(given, "tolerance") or 0.0,
        stopped_by=given["stopped_by"],
        seconds=optional_number(given, "seconds") or 0.0,
        instance=instance,
    )


def decision_from_document(document: Document) -> Decision:
    return saved_decision(document, embedded_instance(document))


def decision_table(decision: Decision) -> Table:
    rows = [
        (name, each.advice, each.now, each.later, plain_regret(each), each.proved)
        for name, each in decision.components.items()
    ]
    return Table(("name", "advice", "now", "later", "regret", "proved"), rows, conclusion(decision))
