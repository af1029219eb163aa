"""A program written against a release keeps working. Each file in `released/` was made from its release."""

import json
from pathlib import Path

import grimp
import pytest

import orpkit
from tests.support import interface

RELEASES = [
    json.loads(path.read_text()) for path in sorted(Path(__file__).with_name("released").glob("*.json"))
]


@pytest.mark.parametrize("release", RELEASES)
def test_every_call_can_still_be_made(release):
    today = interface.callables()
    for name, then in release["callables"].items():
        now = today[name]
        assert now["positional"][: len(then["positional"])] == then["positional"], name
        assert set(then["keyword"]) <= {*now["positional"], *now["keyword"]}, name
        assert set(now["required"]) <= set(then["required"]), name


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_attribute_flag_and_choice_is_still_there(release):
    for part, today in (("attributes", interface.attributes()), ("flags", interface.flags())):
        for name, then in release[part].items():
            assert set(then) <= set(today[name]), name


@pytest.mark.parametrize("topic", orpkit._TOPICS)
def test_a_topic_offers_its_public_names_and_prints_its_results_without_the_others(topic):
    module = getattr(orpkit, topic)
    assert module.__all__ and all(getattr(module, name) is getattr(orpkit, name) for name in module.__all__)
    imports = grimp.build_graph("orpkit", cache_dir=None)
    for imported in imports.find_modules_directly_imported_by(
        "orpkit"
    ):  # The package imports them only late.
        imports.remove_import(importer="orpkit", imported=imported)
    assert imports.chain_exists(module.__name__, "orpkit.dispatch.registry")
