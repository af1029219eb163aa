"""Interval costs in files: Weibull columns in parts lists, tables in JSON, and what cannot hold them."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given

import orpkit
from orpkit import Component, InputError, InputWarning, Instance, IntervalTable, Weibull
from tests.support.strategies import examples, interval_instances

PUMP = Component(cost=30, name="pump", interval_cost=Weibull(12.5, 3, 160))
TABLE = Instance(2, 1, [Component(name="vane", interval_cost=IntervalTable([[1, None, 5.5], [1, 2], [3]]))])


def read(text, name="parts.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return orpkit.load(name, horizon=20, occasion_cost=5)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "header",
    [
        "name,cost,scale,shape,failure_cost",
        "Name,Cost (EUR),Weibull scale (months),Weibull shape,Failure cost (EUR)",
        "Name,PM cost,Eta,Beta,CM cost",
        "Name,Replacement cost,\u03b7,\u03b2,Cost of failure",
        "Name,Preventive cost,Characteristic life,Shape parameter \u03b2,Cost per failure",
    ],
)
def test_weibull_columns_are_found_under_their_usual_headings(header):
    assert read(f"{header}\npump,30,12.5,3,160\n") == Instance(20, 5, [PUMP])


def test_rows_with_and_without_failures_are_mixed():
    instance = read(
        "name;life;cost;scale;shape;failure cost;repair\n"
        "pump;;30;12,5;3;160;\nseal;4;2;;;;\nfan;9;;7;0,8;10;Renewal\n"
    )
    fan = Component(9, 0, "fan", interval_cost=Weibull(7, 0.8, 10, "renewal"))
    assert instance == Instance(20, 5, [PUMP, Component(4, 2, "seal"), fan])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,cost,scale,shape\npump,1,9,2", "line 1: the column failure_cost is missing"),
        ("name,life,cost,Weibull scale\npump,1,9,2", "line 1: the column shape is missing"),
        ('name,life,cost,interval_cost\npump,2,9,"1,5"', "line 1: the column 'interval_cost' cannot be read"),
        ("name,cost,scale\npump,9,2", "line 1: the column shape is missing"),
        ("name,life,cost,scale,shape\npump,1,9,2,3", "line 1: the column failure_cost is missing"),
        ("name,alpha,beta,failure cost\npump,2,9,5", "line 1: the column scale is missing"),
        ("name,eta,shape,beta,failure cost\npump,9,2,2,5", "'shape' and 'beta' both give the shape"),
        (
            "name,scale,shape,failure cost\na,9,2,5\nb,9,,5",
            "line 3: component 'b' has a scale .* but no shape",
        ),
        ("name,scale,shape,failure cost\na,9,2,5\nb,,,", "line 3: component 'b' has no life"),
        ("name,scale,shape,failure cost\na,0,2,5", "line 2: component 'a'.*scale must be at least"),
        ("name,scale,shape,failure cost,repair\na,9,2,5,new", "line 2: unknown repair 'new'"),
        ("name,scale,shape,failure cost,repiar\na,9,2,5,renewal", "did you mean 'repair'"),
        ("name,cots,scale,shape,failure cost\na,1,9,2,5", "did you mean 'cost'"),
    ],
)
def test_incomplete_failures_are_refused_by_place(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_columns_that_mean_something_else_are_passed_over():
    with pytest.warns(InputWarning, match="not used: 'Shape', 'Repair', 'Sale'$"):
        instance = read("name,life,cost,Shape,Repair,Sale\nseal,4,2,round,by hand,7")
    assert instance == Instance(20, 5, [Component(4, 2, "seal")])
    with pytest.warns(InputWarning, match="'Bin'; none is called cost, so a replacement costs nothing"):
        read("name,Bin,scale,shape,failure cost\npump,30,9,2,5")


@pytest.mark.parametrize(("headings", "cells"), [("ETA (days)", "14"), ("Shape,Failure cost", "round,90")])
def test_a_whole_parts_list_keeps_opening_with_one_column_of_such_numbers(headings, cells):
    with pytest.warns(InputWarning, match="not used: .*; Weibull failures need all of scale, shape and"):
        assert read(f"name,life,cost,{headings}\nseal,4,2,{cells}") == Instance(
            20, 5, [Component(4, 2, "seal")]
        )


@examples(0.3)
@given(interval_instances(forms=("minimal", "renewal"), modular=False))
def test_a_parts_list_keeps_weibull_failures(tmp_path_factory, instance):
    parts = [replace(part, cost=1.125) for part in instance.components]
    instance = replace(instance, occasion_cost=2, components=parts)
    for ending in ("csv", "tsv", "xlsx"):
        path = tmp_path_factory.getbasetemp() / f"failures.{ending}"
        orpkit.save(instance, path)
        assert orpkit.load(path) == instance


@pytest.mark.parametrize("instance", [TABLE, Instance(2, 1, [Component(name="vane", interval_cost=[1, 2])])])
@pytest.mark.parametrize("name", ["parts.csv", "parts.xlsx"])
def test_a_parts_list_refuses_other_interval_costs(instance, name):
    with pytest.raises(InputError, match="cannot hold the list or table of interval costs of 'vane'"):
        orpkit.save(instance, name)


def test_a_table_has_a_line_for_each_row_and_keeps_its_horizon():
    orpkit.save(TABLE, "table.json")
    text = Path("table.json").read_text()
    assert "\n      [1, null, 5.5],\n      [1, 2],\n      [3]\n" in text
    assert json.loads(text) == orpkit.to_json(TABLE)
    assert orpkit.load("table.json", horizon=2) == TABLE
    with pytest.raises(InputError, match=r"changed to 3: component 'vane' has a table .* a horizon of 2"):
        orpkit.load("table.json", horizon=3)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.dat", "set Components := 1; param d := 1; param U := 1 3; param c := [1,0,1] 5 [1,0,2] 6;"),
        ("a.dat", "set Components := 1; param d := 1; param U := 1 3; param c default 1 := [1,*,*] 0 1 5;"),
        ("a.jl", "d = ones(1, T)\nU = [3 4]\nc = ones(2, T + 1, T + 1)"),
        ("a.jl", "d = ones(1, T)\nU = [3 4]\nc = [(t - s)^2 for i in 1:2, s in 0:T, t in 1:T+1]"),
    ],
)
def test_course_files_with_a_cost_for_each_interval_are_refused(name, text):
    with pytest.raises(InputError, match=r"\bc\b"):
        read(text, name)
