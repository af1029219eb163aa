"""No column that changes the problem is passed over, and no harmless one is refused."""

import warnings

import pytest

from orpkit import Component, InputError, InputWarning

AGES = (
    "Current age|age_at_start|PartAge|Age of part|Hours in service|timeinservice|Time-in-service (months)|Elapsed|"
    "Elapsed life [h]|Used life|Life used|Life (used)|Used (months)|Time since last replacement|MonthsSinceNew|TSN|"
    "Installed|Installed on|Install date|Date of installation|Last replaced|Last replacement|Operating hours|"
    "Running hours|Hours run|Hours|Years in use|Months old|Mileage|Life consumed (%)|Usage (h)|Commissioned"
)
DUES = (
    "Due|Due in (months)|duedate|Next due|First due|Due by|Remaining|Remaining useful life|RUL|Life left|"
    "Life (remaining)|Hours left|Residual life|Next replacement|Replace by|Expiry|Time to replacement|Rem. life"
)
ADVICE = {
    AGES: "under the heading age",
    DUES: "under the heading remaining_life",
    "Quantity|QTY|Qty. per engine|Count|Part count|Number of parts|No. of units|# parts|Units|Pcs": "a row of its own",
    "Cost (module)|Cost of opening (EUR)|Access cost": "call it module_cost",
    "Activity cost|Interval costs": "write JSON",
    "Setup cost|Fixed cost (EUR)|Cost per visit|Shutdown cost": "call it occasion_cost",
    "Labour cost|Installation cost": "add it to the column cost",
    "Life at end|Terminal life|Minimum final life|Remaining life at the end": "call it final_life",
    "Planning horizon": "call it horizon",
}
HARMLESS = (
    "Supplier|Notes|Part number|Part no.|Serial number|Description|Location|Manufacturer|Weight (kg)|Page|Image|Stage|"
    "Package|Voltage|Storage|Range|Agent|Manager|Average|Account|Country|Discount|Lead time (days)|Quantity in stock|"
    "Order qty|Installed by|Replaced by|Used in|Where used|Delivery due|Shelf life|Design life|Service life|Hold|"
    "Warranty (months)|Labour hours|Cost centre|List price|Last updated|Unit|No|ID|#|Residue|Note: age at purchase|"
    "Operating temperature|Number of spares|No offer"
)


@pytest.fixture
def parts(read):
    return lambda text: read("a.csv", text, horizon=9, occasion_cost=1).components


@pytest.mark.parametrize(("headings", "advice"), ADVICE.items(), ids=ADVICE.values())
def test_a_column_that_changes_the_problem_is_refused_with_advice(parts, headings, advice):
    for heading in headings.split("|"):
        for spelling in (heading, heading.upper(), heading.replace(" ", "_"), heading.replace(" ", "\n")):
            with pytest.raises(InputError, match=f"line 1: the column .* cannot be read.*{advice}"):
                parts(f'name,life,cost,"{spelling}"\na,5,1,\nb,5,1,2')


def test_harmless_columns_are_passed_over_with_a_note(parts):
    for heading in HARMLESS.split("|"):
        with pytest.warns(InputWarning, match="columns not used"):
            assert parts(f"name,life,cost,{heading}\na,5,1,2") == (Component(5, 1, "a"),)


@pytest.mark.parametrize(
    ("heading", "cell"), [("Qty", "1"), ("Qty", "1.0"), ("Units", "pcs"), ("Opening cost", "0"), ("Due", "-")]
)
def test_a_column_whose_cells_change_nothing_is_passed_over(parts, heading, cell):
    with pytest.warns(InputWarning, match=heading):
        assert parts(f"name,life,cost,{heading}\na,5,1,{cell}") == (Component(5, 1, "a"),)


def test_the_source_of_an_age_is_passed_over_only_beside_that_age(parts):
    text = "name,life,cost,age,Installed\na,5,1,2,2024-01-01\n"
    with pytest.warns(InputWarning, match="Installed"):
        assert parts(text) == (Component(5, 1, "a", 3),)
    with pytest.raises(InputError, match="'Installed' cannot be read"):
        parts(text + "b,5,1,,2023-01-01")


@pytest.mark.parametrize(
    "header",
    [
        "name,life,cost,age",
        "Name,Life (h),Cost (EUR),AGE [hours]*",
        'Name,life_months,Cost in \u20ac,"Age, months"',
        "Name,Life in years,Cost:,Age/yrs",
    ],
)
def test_an_age_is_read_with_its_unit(parts, header):
    with warnings.catch_warnings(action="error"):
        assert parts(f"{header}\na,5,1,2") == (Component(5, 1, "a", 3),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,Life (years),cost,Age (months)\na,5,1,2", "have different units"),
        ("Scale (h),Shape,Failure cost,Age in days\n5,2,1,2", "have different units"),
        ("Scale,Shape,Failure cost (kEUR),Cost (\u20ac)\n5,2,1,2", "have different units"),
        ("name,life,cost,Remaining life (%)\na,50,1,20", "is in per cent"),
        ("name,Life (left),cost\na,5,1", "under the heading remaining_life"),
        ("Scale,Shape,Failure cost,Price\n5,2,1,2", "call it cost"),
        ("Scale,Shape,Failure cost,Life limit\n5,2,1,2", "call it life"),
        ("Scale,Shape,Failure cost,Age (max)\n5,2,1,2", "call it life"),
        ("Scale,Shape,Failure cost,Weibull location\n5,2,1,2", "have only a scale"),
        ("Scale,Shape,Failure cost,On failure\n5,2,1,Renewal", "did you mean 'repair'"),
        (",Age,,\nname,,life,cost\na,2,5,1", "'Age' cannot be read"),
        (",,,Remaining life\nname,life,cost,(months)\na,5,1,2", "under the heading remaining_life"),
        ("name,life,cost,age,remaining life\na,5,1,2,2", "line 2: .*give only one of age and remaining_life"),
        ("name,life,cost,age\na,5,1,5", "line 2: .*age must be below the life"),
        ("name,life,cost,age\na,5,1,2.001", "line 2: .*age must be a whole number"),
        ("name,life,cost\na,1e999,1", "line 2: .*life must be a whole number"),
    ],
)
def test_what_would_be_misread_is_refused(parts, text, message):
    with pytest.raises(InputError, match=message):
        parts(text)
