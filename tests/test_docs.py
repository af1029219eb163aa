"""Every Python session and every `$ orpkit` line in the docs runs, page by page."""

import doctest
import re
import shlex
from pathlib import Path

import pytest
from markdown.extensions.toc import slugify

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
    if re.search(r"```(pycon|console)", page.read_text())
]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.parametrize(
    "page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix().removeprefix("docs/")
)
def test_the_examples_run(page, cli, capsys):
    names = {"__name__": "__main__"}
    for language, file, block in re.findall(
        r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", page.read_text(), re.S | re.M
    ):
        if file:
            Path(file).write_text(block)
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            report = []
            failed, _ = doctest.DocTestRunner(optionflags=FLAGS).run(
                session, out=report.append, clear_globs=False
            )
            assert not failed, "".join(report)
            names = session.globs
        elif language == "console":
            for command, expected in re.findall(r"^\$ orpkit (.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
                status, out, err = cli(*shlex.split(command))
                assert status == 0, err
                assert not expected or doctest.OutputChecker().check_output(expected, out, FLAGS), out


def test_every_public_name_is_in_the_api_page():
    import orpkit

    page = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in orpkit.__all__ if not re.search(rf"`{name}\b", page)] == []


def test_the_pages_that_the_readme_and_the_code_name_exist():
    """The strict build of the site checks the links among the pages, but not those from outside."""
    folders = ("orpkit", "polytope", "separation", "decomposition", "scripts")
    sources = [ROOT / "README.md", *(file for folder in folders for file in (ROOT / folder).rglob("*.py"))]
    text = "".join(source.read_text() for source in sources)
    named = set(re.findall(r"\b(docs/[\w/-]+\.(?:md|png))(?:#([\w-]+))?", text))
    assert named
    for path, anchor in named:
        assert (ROOT / path).is_file(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", (ROOT / path).read_text(), re.M)
            assert anchor in [slugify(heading, "-") for heading in headings], path
