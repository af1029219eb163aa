"""The words that a flag or an argument can take. They stand apart, so that the command line starts quickly."""

from typing import Literal

PlainGenerator = Literal["random", "small", "short-lives", "dense", "hpt", "lpt", "two-parts"]
EngineGenerator = Literal["engine-a", "engine-b", "engine-c"]
IntervalGenerator = Literal["weibull"]
FleetGenerator = Literal["fleet-low", "fleet-high"]
GeneratorName = Literal[PlainGenerator, EngineGenerator, IntervalGenerator, FleetGenerator]
CostPattern = Literal["constant", "discounted", "seasonal", "random"]

Style = Literal["text", "grid", "latex"]
View = Literal["solution", "convergence", "column-generation", "tree"]
