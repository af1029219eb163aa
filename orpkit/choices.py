"""The words that a flag or an argument can take. They stand apart, so that the command line starts quickly."""

from typing import Literal

PlainFamily = Literal["random", "small", "short-lives", "dense", "hpt", "lpt", "two-parts"]
EngineFamily = Literal["engine-a", "engine-b", "engine-c"]
IntervalFamily = Literal["weibull"]
FleetFamily = Literal["fleet-low", "fleet-high"]
DrawnFamily = Literal[PlainFamily, EngineFamily, IntervalFamily, FleetFamily]
CostPattern = Literal["constant", "discounted", "seasonal", "random"]

Style = Literal["text", "grid", "latex"]
View = Literal["solution", "convergence", "column-generation", "tree"]
