# ruff: noqa: E501
import pytest

from orpkit import Component, InputError, Instance

pytestmark = pytest.mark.filterwarnings("ignore:parameters not used")

DATA = "T = 9\nd = ones(1,T)*7\nc = [5 6]'*ones(1,T)\nU = [3 4]\n"
PLAIN = Instance(9, 7, [Component(3, 5), Component(4, 6)])
MODEL = '''
"""
    build(c, U)

Makes the model. T = 3 is too short; "end".
"""
function build(c, U; relax = false)
    m = Model()
    T = size(c, 2)
    @variable(m, x[Components, 1:T] >= 0, Bin)
    @variable(m, 0 <= z[t = 1:T] <= 1)
    cost = @objective(m, Min, sum(c[i, t] * x[i, t] for i in Components, t in 1:T) +
        sum(d[t] * z[t] for t in 1:T))
    @constraint(m, Life[i in Components, l in 0:(T - U[i]); U[i] <= T], sum(x[i, t] for t in l .+ (1:U[i])) >= 1)
    optimize!(m)
    return m, x, z
end
m, x, z = build(c, U)
set_optimizer!(m, HiGHS.Optimizer)
'''


@pytest.mark.parametrize(
    "code",
    [
        "function twice(k)\n    return 2*k\nend",
        'using JuMP, Printf\nimport Random\nconst NAMES = ["a", "b"]',
        'println("T = $T, U = $(U[end]) # \\" $(join(U, ", "))"); @show U; @printf("%d", T)',
        "squares = [u^2 for u in U if u > 1]\nw = [c[i,t]\n for i in 1:2, t = 1:T]",
        "total = 0\nfor t = 1:T, r = 1:2\n  global total += d[t]\n  if t > 2 break end\nend",
        "for T in [10, 20]\n  r = T + 1\n  println(r)\nend",
        "out = zeros(2); for i in eachindex(U) out[i] = U[i] * 2 end",
        "list = []; for u in U push!(list, u) end; push!(list, T, sum(d))",
        "V = copy(U); V[1] = 9; W = U .+ 0; W .= 1; X = U[:]; sort!(X)",
        "function reset!()\n  global T = 3\n  U[1] = 9\nend",
        "function f()\n  U = [1 2]\n  U[1] = 9\n  T = 2\nend\nf()",
        "let T = 3\n  d = 1\nend",
        "plot(1:T, d', c = :red); plot!(d); p = (T = 3, r = 2); s = :end; ch = '\"'; q = r\"$(\"",
        "#= outer #= inner =# T = 3 =#\nbig = zeros(100000, 100000)\nf(T) = T + 1",
        "mutable struct P\n  T::Int\nend\nabstract type Q end\nx = U[begin:end]",
        "V = U\nV = [1 2]\nV[1] = 9",
        "U[1] = 9\nU = [3 4]",
        "exit()\nT = 3",
        MODEL,
        "m = Model(); @variable(m, x[1:T], Bin); optimize!(m); report(m, U)",
        'p = plot(1:T, c = :red); xlabel!(p, "t")',
    ],
)
def test_code_that_the_parameters_do_not_depend_on_is_passed_over(read, code):
    assert read("a.jl", DATA + code) == PLAIN


@pytest.mark.parametrize(
    ("code", "line"),
    [
        ("c[1,2] = 9", 5), ("d .*= 2", 5), ("d .= 1", 5), ("T += 1", 5), ("push!(U, 3)", 5), ("U |> reverse!", 5),
        ("@. d = 2d", 5), ("U[1], U[2] = U[2], U[1]", 5), ("T, n = 3, 4", 5), ("(T, n) = (3, 4)", 5), ("n = T = 3", 5),
        ("n = (T = 3)", 5), ("(n = 1; T, n = 3, 4)", 5), ("T > 3 && (T = 3)", 5), ("r = rand(1:2)", 5), ("r := 2", 5), ("r 2", 5),
        ("V = U\nV[1] = 9", 6), ("V = U'\nV[1] = 9", 6), ("V = +U\nV[1] = 9", 6), ("V = vec(U)\nV[1] = 9", 6),
        ("V = [U]\nV[1][1] = 9", 6), ("V = @view U[:]\nV .= 9", 6), ("view(U, 1:2) .= 9", 5), ("V = W = U\nW[1] = 9", 6),
        ("box = Dict(:u => U)\nV = box[:u]\nV[1] = 9", 7), ("box = []\nbox = [box, U]\nbox[2][1] = 9", 7),
        ("V = U\nif false V = [1] end\nV[1] = 9", 7), ("V = [3 4]\nU = V\nV[1] = 9", 7),
        ("for v in (c, U)\n v[1] = 9\nend", 5), ("for row in eachrow(c) row .= 1 end", 5), ("for t in 1:T\n d[t] = t\nend", 5),
        ("for k in 1:2\n T = k\nend", 5), ("for k in 1:2\n global r = k\nend", 5), ("if T > 3\n r = 2\nend", 5), ("if T > 3 U[1] = 2 end", 5),
        ("function f()\n global T = 3\nend\nf()", 8), ("function f()\n global T\n T = 3\nend\nx = f()", 9),
        ("f(v) = (v[1] = 9)\nf(U)", 6), ("f(v = U) = fill!(v, 9)\nf()", 6), ("f() = U\nf()[1] = 9", 6),
        ("g(v) = 1\nf(v) = g(v)\ng(v::Matrix) = v .= 1\nf(U)", 8), ("f = v -> v[1] = 9\nf(U)", 6), ("f = fill!\nf(U, 9)", 6),
        ("f(v) = (v[1] = 9)\ng = f\ng(U)", 7), ("f(v::S) where S = (v[1] = 9)\nf(U)", 6), ("if true\n f(v::S) where S = (v[1] = 9)\nend\nf(U)", 8), ("Base.f(v) = (v[1] = 9)\nBase.f(U)", 6),
        ("f(v)::Int = v[1] = 9\nf(U)", 6),
        ("function f(a)\n b = a[1]\n b[1] = 9\nend\nf([U])", 9), ("if true\n function f() global r = 2 end\nend", 5),
        ("foreach([U]) do v\n v[1] = 9\nend", 5), ('println("$(push!(U, 3))")', 5), ("let\n U[1] = 9\nend", 5),
        ('include("more.jl")', 5), ("eval(:(T = 3))", 5), ("Main.T = 3", 5), ('@load "a.jld2"', 5), ("using Data: r", 5),
        ("macro m()\n esc(:(T = 3))\nend\n@m", 8), ("@variable(m, r >= 0)", 5), ("@constraint(m, c[t in 1:T], x >= 0)", 5),
        ("@variables m begin\n x\n 0 <= r <= 1\nend", 5), ("@time T = 3", 5), ("@time(T = 3)", 5),
        ("base = [5 6]\nbase[1] = 1\nc = base", 6), ("twice(k) = 2k\nT = twice(4)", 6), ("ones(a, b) = 2\nd = ones(1, T)", 6),
        ("d = [t for t in 1:T]", 5), ("c = [[1, 2], [3, 4]]", 5), ("c = [1; 2;; 3; 4]", 5), ("T = 1:2:9", 5),
        ("function f()\n", 5), ('s = "open\nT = 3', 5), ("#= T = 3", 5), ("end", 5),
    ],
)  # fmt: skip
def test_code_that_may_change_a_parameter_is_refused_at_its_line(read, code, line):
    with pytest.raises(InputError, match=f"a.jl: line {line}: "):
        read("a.jl", DATA + code)


def test_an_included_file_may_set_what_is_not_set_after_it(read):
    with pytest.raises(InputError, match=r"line 1: .* 'Components'"):
        read("a.jl", 'include("model.jl")\n' + DATA)
    complete = 'include("model.jl")\n' + DATA + "Components = 1:2; r = 1\nprintln(T)\n"
    assert read("a.jl", complete) == PLAIN
    with pytest.raises(InputError, match="line 8: "):
        read("a.jl", complete + "prepare()")


@pytest.mark.parametrize(
    "code",
    [
        "c = [5 6]'*ones(1,T+1); d = [fill(7, T); 1; 2]",
        "n = 2; U = [1.5n 2n]; T = 18/2length(U)*2",
        "T::Int = 3^2; c = Float64[5, 6]; d = 7 * ones(Int, T); U = collect(3:4)",
        "begin\n T = 4 +\n 5\n d = (3\n + 4)\nend\n+ 1",
        "d = -2^2 + 1_1; c = transpose([5 6]) .* ones(1, T)",
    ],
)
def test_expressions_have_their_values_in_julia(read, code):
    assert read("a.jl", DATA + code) == PLAIN


@pytest.mark.parametrize(
    "costs",
    ["10 .+ (0:T-1)", "(0:T-1)' .+ 10", "9 .- (-1:T-2) * -1 .+ 2", "2(5:T+4) .- (0:8)", "collect(0.5:T-0.5) .+ 9.5", "[0:3; 4:8] .+ 10"],
)  # fmt: skip
def test_a_range_may_start_anywhere_and_stand_in_arithmetic(read, costs):
    assert read("a.jl", f"{DATA}d = {costs}").occasion_cost == tuple(range(10, 19))


def test_too_few_steps_are_refused(read):
    with pytest.raises(InputError, match="c lists 9 steps, but T is 10"):
        read("a.jl", DATA + "T = 10")
