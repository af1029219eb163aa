"""Tables 4, 5, 8 and 11 to 18 of Soltani (2011): the published figures, and which runs of ours stand beside them."""

from layout import Column, Line, Paper, Result, Table, count, gap, mip_cell, seconds

BENDERS, HORIZONS, CUTS = "soltani-4-and-5", "soltani-8", "soltani-11-to-18"

CHAPTER_4 = {
    1: ("1, inferred", "soltani-7 horizon=10"),
    2: ("2, inferred", "soltani-7"),
    3: ("3, chosen", "short-lives-100"),
    4: ("4, drawn", "random-50x60"),
    5: ("5 (HPT), drawn", "hpt-like-100"),
    6: ("6 (LPT), drawn", "lpt-like-150"),
    7: ("7, chosen", "two-parts-500"),
    8: ("8, chosen", "two-parts-1000"),
}
CHAPTER_5 = {
    1: ("1, published", "soltani-1"),
    2: ("2, published", "soltani-2"),
    3: ("3, drawn", "hpt horizon=10 lives=[2, 8]"),
    4: ("4, published", "soltani-4"),
    5: ("5 (HPT), drawn", "hpt-like-100 horizon=100"),
    6: ("6 (LPT), drawn", "lpt-like-150 horizon=110"),
    7: ("7, published", "soltani-7"),
    8: ("8, published", "soltani-8"),
}


def numbered(instances: dict[int, tuple[str, str]], cells: dict[int, tuple[str, ...]]) -> tuple[Line, ...]:
    return tuple(Line(*instances[number], published) for number, published in cells.items())


def by_horizon(cells: dict[int, tuple[str, ...]]) -> tuple[Line, ...]:
    return tuple(
        Line(f"HPT at T = {horizon}, drawn", f"hpt-like-100 horizon={horizon}", published)
        for horizon, published in cells.items()
    )


def benders_cell(result: Result) -> str:
    return f"{seconds(result)} / {count(result, 'iterations')} / {gap(result)}"


def bounds_cell(result: Result) -> str:
    return " / ".join("-" if result[key] is None else f"{result[key]:.6g}" for key in ("lp_bound", "optimum"))


def cuts_cell(result: Result) -> str:
    if result["gap_closed"] is None:
        share = "-"
    else:
        share = "no gap" if result["lp_bound"] == result["optimum"] else f"{result['gap_closed']:.1%}"
    return f"{count(result, 'generated')} / {seconds(result)} / {share}"


BOUNDS_AND_MIP = (
    Column("Ours: LP / optimum", CUTS, "LP", bounds_cell),
    Column("HiGHS: seconds / nodes", CUTS, "HiGHS", mip_cell),
)
WITH_AND_WITHOUT_CUTS = (
    Column("Ours, HiGHS alone", CUTS, "HiGHS", mip_cell),
    Column("with our cuts", CUTS, "HiGHS", mip_cell, cuts_of="rank 1"),
)

TABLE_4 = Table(
    "soltani-4",
    "Table 4: Benders, with the subproblems solved by LP and greedily",
    """\
This is `--method benders --classic`, with `--subproblem lp` and `greedy`. A cell is seconds / iterations / gap, where
the gap is the best cost over the bound, less 1.
The thesis had a limit only on no. 3, of 21 days, and † ran out of memory.""",
    ("Thesis, LP", "Thesis, greedy"),
    (
        Column("Ours, LP", BENDERS, "LP", benders_cell),
        Column("Ours, greedy", BENDERS, "greedy", benders_cell),
    ),
    numbered(
        CHAPTER_4,
        {
            1: ("3.9 / 6 / 0", "0.34 / 5 / 0"),
            2: ("540,330 / 1,897 / 0", "12,452 / 433 / 0"),
            3: ("1,814,400* / 161 / 33.52%", "1,291,200† / 107 / 32.77%"),
            5: ("1,955,600 / 1,430 / 0", "129,110 / 789 / 0"),
            6: ("45,031 / 279 / 0", "1,437,900 / 580 / 0"),
        },
    ),
)

TABLE_5 = Table(
    "soltani-5",
    "Table 5: Benders for one minute",
    "The greedy runs again. Of the thesis's two interfaces to CPLEX, we give the faster, CPLEXMEX.",
    ("Thesis: iterations / gap",),
    (Column("Ours: seconds / iterations / gap", BENDERS, "greedy", benders_cell),),
    numbered(
        CHAPTER_4,
        {
            1: ("5 / 0",),
            2: ("69 / 20.11%",),
            3: ("15 / 41.83%",),
            4: ("19 / 22.22%",),
            5: ("35 / 14.75%",),
            6: ("29 / 35.86%",),
            7: ("15 / 55.73%",),
            8: ("4 / 63.95%",),
        },
    ),
)

TABLE_8 = Table(
    "soltani-8",
    "Table 8: Benders as the horizon grows",
    """\
The thesis's limit was 24 hours. A cell of Benders is seconds / iterations / gap. The last column has no
counterpart in the thesis: it is [our default Benders](../recipes/decompositions.md#benders), in one tree.""",
    ("Thesis, CPLEX: seconds", "Benders"),
    (
        Column("Ours, HiGHS: seconds", HORIZONS, "HiGHS", seconds),
        Column("`--classic`", HORIZONS, "classic", benders_cell),
        Column("Default: seconds", HORIZONS, "default", seconds),
    ),
    by_horizon(
        {
            50: ("0.02", "0.87 / 12 / 0"),
            60: ("0.07", "4.55 / 41 / 0"),
            68: ("0.07", "10.7 / 42 / 0"),
            75: ("0.14", "156 / 117 / 0"),
            85: ("0.21", "603 / 119 / 0"),
            95: ("2.32", "7,799 / 308 / 0"),
            100: ("1.19", "86,400* / 690 / 4.97%"),
            110: ("9.74", "86,400* / 373 / 3.01%"),
            120: ("28.5", "86,400* / 386 / 17.69%"),
            130: ("37.3", "86,400* / 265 / 17.32%"),
            140: ("86.6", "86,400* / 170 / 19.53%"),
            150: ("58.4", "86,400* / 170 / 31.04%"),
        }
    ),
)

TABLE_11 = Table(
    "soltani-11",
    "Table 11: the LP and the optimum",
    "These are the instances of the tables of cuts that follow.",
    ("Thesis: LP / optimum", "Thesis, CPLEX: seconds / iterations"),
    BOUNDS_AND_MIP,
    numbered(
        CHAPTER_5,
        {
            1: ("6.5 / 7", "0.016 / 10"),
            2: ("11 / 12", "0.036 / 12"),
            3: ("47.8397 / 48.8397", "0.047 / 109"),
            4: ("110 / 114", "0.027 / 96"),
            5: ("57.5946 / 58.7463", "2.45 / 28,018"),
            6: ("23.7225 / 23.7225", "0.27 / 1,322"),
            7: ("314.75 / 352", "0.58 / 7,276"),
            8: ("118 / 120", "0.030 / 113"),
        },
    ),
)

TABLE_12 = Table(
    "soltani-12",
    "Table 12: Chvátal-Gomory cuts of rank 1",
    """\
A cell is the cuts found / seconds / the share of the gap closed. `cg --plain` is the thesis's experiment:
its model (73), for one cut a round. `cg` is [our default search](cuts.md#chvatal-gomory-cuts),
which also has y <= 1 among its rows.
The thesis goes on until the LP's optimum is a schedule, and prints 100% where there is no gap.
We stop once the bound meets the optimum.""",
    ("Thesis",),
    (
        Column("Ours, `cg --plain`", CUTS, "rank 1, plain", cuts_cell),
        Column("`cg`", CUTS, "rank 1", cuts_cell),
    ),
    numbered(
        CHAPTER_5,
        {
            1: ("1 / 2.27 / 100%",),
            2: ("3 / 10.6 / 100%",),
            3: ("4 / 2,662 / 100%",),
            4: ("8 / 2,614 / 100%",),
            5: ("28 / 71,823 / 0%",),
            6: ("10 / 16,710 / no gap",),
            7: ("68 / 105,801 / 56.97%",),
            8: ("7 / 901 / 100%",),
        },
    ),
)

TABLE_13 = Table(
    "soltani-13",
    "Table 13: cuts projected on z",
    """\
The cells are as in Table 12, and the thesis stopped at 100 cuts. `--plain` solves its model (75). That model
[has no violated cut](cuts.md#where-nothing-can-be-found), so the published figures cannot be right.""",
    ("Thesis",),
    (Column("Ours, `projected-cg --plain`", CUTS, "projected, plain", cuts_cell),),
    numbered(
        CHAPTER_5,
        {
            1: ("1 / 2.17 / 100%",),
            2: ("2 / 3.70 / 0%",),
            3: ("4 / 36.0 / 100%",),
            4: ("4 / 342 / 25%",),
            5: ("100 / 72,452 / 0%",),
            6: ("7 / 675 / no gap",),
            7: ("19 / 51,329 / 12.75%",),
            8: ("13 / 814 / 50%",),
        },
    ),
)

TABLE_14 = Table(
    "soltani-14",
    "Table 14: the LP and the optimum as the horizon grows",
    "These are the instances of Tables 15 and 18.",
    ("Thesis: LP / optimum", "Thesis, CPLEX: seconds / iterations"),
    BOUNDS_AND_MIP,
    by_horizon(
        {
            55: ("24.6670 / 24.7946", "0.084 / 440"),
            60: ("31.6229 / 31.6229", "0.093 / 466"),
            70: ("35.1382 / 35.3195", "0.43 / 4,937"),
            80: ("46.1809 / 47.1809", "1.22 / 21,748"),
            90: ("53.4250 / 54.2643", "1.71 / 14,456"),
            100: ("57.5946 / 58.7463", "2.45 / 28,018"),
        }
    ),
)

TABLE_15 = Table(
    "soltani-15",
    "Table 15: cuts as the horizon grows",
    "The cells and the runs are as in Tables 12 and 13.",
    ("Thesis, rank 1", "Thesis, projected"),
    (*TABLE_12.ours, *TABLE_13.ours),
    by_horizon(
        {
            55: ("46 / 13,458 / 20.06%", "2 / 410 / 0%"),
            60: ("13 / 8,365 / no gap", "23 / 1,937 / no gap"),
            70: ("19 / 20,596 / 0%", "100 / 8,859 / 0%"),
            80: ("10 / 6,194 / 0%", "100 / 35,023 / 0%"),
            90: ("15 / 23,474 / 0%", "100 / 67,851 / 0%"),
            100: ("28 / 71,823 / 0%", "100 / 72,452 / 0%"),
        }
    ),
)

TABLE_16 = Table(
    "soltani-16",
    "Table 16: cuts of higher ranks",
    """\
As Table 12, but earlier cuts are rounded again, with `--rank 100`. The thesis stopped after 150 rounds on no. 5,
and after 100 on no. 7.""",
    ("Thesis",),
    (
        Column("Ours, `cg --plain`", CUTS, "any rank, plain", cuts_cell),
        Column("`cg`", CUTS, "any rank", cuts_cell),
    ),
    numbered(
        CHAPTER_5,
        {
            2: ("2 / 13.7 / 100%",),
            3: ("7 / 9,533 / 100%",),
            4: ("10 / 2,665 / 100%",),
            5: ("148 / 166,460 / 20.37%",),
            6: ("8 / 1,984 / no gap",),
            7: ("100 / 109,110 / 44.03%",),
            8: ("9 / 2,663 / 100%",),
        },
    ),
)

TABLE_17 = Table(
    "soltani-17",
    "Table 17: the MIP with the cuts of Table 12",
    """\
The thesis adds all its cuts of rank 1, on the instances where they left a gap. We add those of `cg` that bind
in its last LP. A cell is seconds / iterations for CPLEX, and seconds / nodes for HiGHS.
Neither counts the time to find the cuts.""",
    ("Thesis, CPLEX alone", "with its cuts"),
    WITH_AND_WITHOUT_CUTS,
    numbered(CHAPTER_5, {5: ("2.45 / 28,018", "1.59 / 12,869"), 7: ("0.58 / 7,276", "0.79 / 17,311")}),
)

TABLE_18 = Table(
    "soltani-18",
    "Table 18: the MIP with the rank-1 cuts of Table 15",
    "As Table 17. The thesis's conclusions say that the cuts slow these runs down, but its figures show the opposite.",
    ("Thesis, CPLEX alone", "with its cuts"),
    WITH_AND_WITHOUT_CUTS,
    by_horizon(
        {
            55: ("0.084 / 440", "0.054 / 243"),
            70: ("0.43 / 4,937", "0.16 / 936"),
            80: ("1.22 / 21,748", "0.58 / 7,078"),
            90: ("1.71 / 14,456", "0.67 / 4,026"),
            100: ("2.45 / 28,018", "1.59 / 12,869"),
        }
    ),
)

ON_BENDERS = (TABLE_4, TABLE_5, TABLE_8)
ON_CUTS = (TABLE_11, TABLE_12, TABLE_13, TABLE_14, TABLE_15, TABLE_16, TABLE_17, TABLE_18)
SOLTANI = Paper("Soltani (2011)", ON_BENDERS + ON_CUTS)
