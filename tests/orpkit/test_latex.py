"""The .tex files: their names, their sizes, and what pdflatex makes of them."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orpkit
from orpkit import Activity, Component, Constraint, Inequality, Instance, Module
from orpkit.display.latex import layout
from orpkit.display.latex.names import StandIns, escaped, lines_of, text_width
from orpkit.studies.commands import perform
from orpkit.studies.records import COLUMNS
from orpkit.studies.tables import latex_tables

NAMES = [
    *("β ę Läufer", "лопатка", "叶片" * 100, "叶片" * 99, "🔧", "W" * 200, "W" * 199 + "M", "[a]", "*"),
    *(r"#$%&_{}~^\<>|", "a--b", "a\u2013b", '"q"', "''q''", "”q”", "!`", "¡", ",,", "„", "fi", "ﬁ"),
    *(
        "a b",
        "a  b",
        "a\xa0b",
        "ab",
        "a\u200bb",
        "A",
        "\u0391",
        "\u0410",
        "ú",
        "ű",
        "lopatka†1",
        "⟨U+043B⟩",
        "л",
    ),
]


def study_rows(instances, runs):
    figures = {
        "command": "cuts",
        "outcome": "done",
        "stopped_by": "completed",
        "bound": 123.456,
        "seconds": 0.1,
    }
    return [dict.fromkeys(COLUMNS) | figures | {"instance": i, "run": r} for i in instances for r in runs]


def test_distinct_names_stay_distinct():
    names = StandIns(100)
    assert len(set(map(escaped, NAMES))) == len({escaped(names(name)) for name in NAMES}) == len(NAMES)
    assert names("лопатка") == "lopatka†1" and names("a--b") == "a--b"
    assert escaped("a--b,,β  л") == (
        r"a{-}{-}b,{,}\ensuremath{\beta} \textvisiblespace{}\ensuremath{\langle}U+043B\ensuremath{\rangle}"
    )


@given(st.lists(st.sampled_from([" ", *NAMES])).map("".join), st.integers(70, 300))
def test_lines_fit_and_lose_nothing(text, width):
    lines = lines_of(text, width)
    assert all(text_width(line) <= width for line in lines)
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")


def test_a_table_in_blocks_has_every_cell_once_beside_its_row_and_under_its_heading():
    cells = [[f"r{row}c{column}" for column in range(30)] for row in range(120)]
    blocks, found = list(layout.tabulars(cells, StandIns(100))), []
    for block in blocks:
        head, *body = (re.findall(r"r(\d+)c(\d+)", line) for line in block.splitlines() if "&" in line)
        assert {row for row, _ in head} == {"0"} and len(body) < 50 and len(head) < 12
        for line in body:
            assert line == [(line[0][0], column) for _, column in head] and line[0][1] == "0"
            found += line[1:]
    assert len(found) == len(set(found)) == 119 * 29


@pytest.mark.parametrize(("group", "count"), [("shape", 15), ("orbit", 30)])
def test_a_grouped_file_has_one_facet_of_each_group(cli, group, count):
    cli("facets", "soltani-4", "--horizon", 6, "--threads", 1, "--group", group, "-o", "list.tex")
    text = Path("list.tex").read_text(encoding="utf-8")
    assert text.count(r"\ge") == count and sum(map(int, re.findall(r" x(\d+)}", text))) == 57


def files_of_every_kind():
    pair = Instance(6, 1, [Component(2, 1, NAMES[0]), Component(3, 1, NAMES[2])])
    listing = orpkit.facets(pair, explain=True, threads=1)
    face = orpkit.face(pair, listing.facets[-1], explain=True)
    terms = {f"x[{name},1]": 1 for name in NAMES} | {f"z[{t}]": t for t in range(1, 3000)}
    values = {
        "explained": listing,
        "long-list": replace(listing, facets=listing.facets[:5] * 863, explained=None, periodic=None),
        "face": face,
        "long-face": replace(face, inequality=Inequality(terms, 1), explanation=None),
        "proof": listing.periodic[0],
    }
    for name, value in values.items():
        orpkit.save(value, f"{name}.tex")
    letters = [
        letter for letter in map(chr, range(0x20, sys.maxunicode // 100)) if "U+" not in escaped(letter)
    ]
    formulas = [f"${orpkit.latex(Inequality({f'x[a{letter}b,1]': 1}, 0))}$\n" for letter in letters]
    many = [f"small horizon=10 seed={seed}" for seed in range(100)]
    texts = {
        "formulas": layout.document([*formulas, orpkit.latex(face.certificate)], "amsmath"),
        "long-study": latex_tables(study_rows(many + NAMES, ["a", "b"])),
        "wide-study": latex_tables(study_rows(NAMES[5:7], many + NAMES)),
    }
    for name, text in texts.items():
        Path(f"{name}.tex").write_text(text, encoding="utf-8")
    return [*values, *texts]


AWKWARD = [r"#$%&_{}~^\<>|", NAMES[2], NAMES[5]]


def theorems():
    parts = [Component(life, 1, name) for life, name in zip((2, 3, 200), AWKWARD, strict=True)]
    pair, first = Instance(6, 1, parts[:2]), f"x[{json.dumps(AWKWARD[0])}"
    variant = Instance(
        4,
        1,
        [replace(parts[0], module=NAMES[1], remaining_life=3), replace(parts[2], life=3, final_life=2)],
        [Module(NAMES[1], [NAMES[6]])],
        [Activity(NAMES[6], 1)],
        [Constraint(f"{first},t] + x[{AWKWARD[2]},t] <= 2", NAMES[10])],
    )
    many = Instance(6, 1, [*parts, Component(300, 1, NAMES[6])])
    facet = "z[1] + x[*,2] + z[3] >= 2"
    link, lives = "x[*,a_b+2..a_b+life] + z[a_b+1] + z[a_b+life+1] >= 2", "life,life+1"
    values = {
        "facet-theorem": orpkit.prove(pair, "z[2] <= 1", (3, 3), 0),
        "facet-failure": orpkit.prove(pair, f"{first},1..3] >= 1", (3, 3), 0),
        "conjecture": orpkit.prove(many, f"{first},1..2] >= 1", (3, 3), 0, facet_tests=1),
        "false-family": orpkit.prove(pair, facet, (2, 2), 5),
        "variant-proof": orpkit.prove(variant, "z[2..3] >= 1", (2, 3), 1),
        "variant-facets": orpkit.facets(replace(variant, horizon=3), explain=True, threads=1),
        "equations": orpkit.facets(
            replace(pair, horizon=4, constraints=["x[*,t] <= 1", "z[2] = 1"]), threads=1
        ),
        "lives": orpkit.prove(pair, link, lives=lives, where="life >= 2, 0 <= a_b < 5"),
        "false-lives": orpkit.prove(many, "x[*,1..L] >= 5", lives="L,L,L,L", where="L > 2"),
        "generalization": orpkit.generalize(pair, facet_tests=3, threads=1),
        "description": orpkit.describe(pair, 7, against=orpkit.facets(replace(pair, horizon=9), threads=1)),
        "variant-description": orpkit.describe(
            replace(variant, modules=(), activities=(), components=[parts[0], variant.components[1]]), 4
        ),
    }
    for name, value in values.items():
        orpkit.save(value, f"{name}.tex")
    return list(values)


def faults_in(name):
    run = subprocess.run(["pdflatex", "-interaction=nonstopmode", name], capture_output=True)
    log = Path(f"{name}.log").read_text(errors="replace")
    assert run.returncode == 0 and "Output written" in log, log
    return re.findall(r"Overfull.*|Missing character.*", log)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_every_file_compiles_and_stays_on_the_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in files_of_every_kind():
        assert faults_in(name) == [], name
    for name in ("proof", "wide-study"):
        packages = re.search(r"It needs ((\\usepackage{\w+})*)", Path(f"{name}.tex").read_text("utf-8"))[1]
        body = rf"\begin{{document}}\input{{{name}}}\typeout{{The paper goes on}}\end{{document}}"
        Path("paper.tex").write_text(rf"\documentclass{{article}}{packages}{body}")
        assert faults_in("paper") == [] and "The paper goes on" in Path("paper.log").read_text(
            errors="replace"
        )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_every_theorem_compiles_and_stays_on_the_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert {name: faults for name in theorems() if (faults := faults_in(name))} == {}
    assert "Conjecture" in Path("conjecture.tex").read_text("utf-8")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_tables_of_an_experiment_compile(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("orpkit.studies.study.supervised", lambda task, *_: {"result": perform(task)})
    monkeypatch.setattr("orpkit.studies.outputs.Outputs._figures", lambda _: ())
    instances = ", ".join(f"{{ file = 'soltani-4', name = '{name}' }}" for name in AWKWARD)
    runs = ", ".join(
        f"{{ name = '{name}', command = 'cuts', time_limit = {seconds} }}"
        for seconds, name in enumerate(AWKWARD, 60)
    )
    Path("s.toml").write_text(f"instances = [{instances}]\nruns = [{runs}]\ngroup_by = 'horizon'", "utf-8")
    orpkit.study("s.toml", "out", workers=1)
    monkeypatch.chdir("out")
    assert faults_in("strength") == faults_in("results") == []


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphviz_draws_the_graph_with_its_names(tmp_path):
    pair = Instance(6, 1, [Component(2, 1, AWKWARD[0]), Component(3, 1, '"q" \\N')])
    orpkit.save(result := orpkit.describe(pair), tmp_path / "graph.dot")
    run = subprocess.run(["dot", "-Tsvg", tmp_path / "graph.dot"], capture_output=True, check=True)
    texts = "".join(ElementTree.fromstring(run.stdout).itertext())
    assert not run.stderr and run.stdout.count(b'class="node"') == result.nodes
    assert all(part.name in texts for part in pair.components)
