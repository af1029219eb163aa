"""The words that a flag or an argument can take. They stand apart, so that the command line starts quickly."""

from typing import Literal

PlainRecipe = Literal["random", "small", "short-lives", "dense", "hpt", "lpt", "two-parts"]
AeroEngineRecipe = Literal["engine-a", "engine-b", "engine-c"]
IntervalRecipe = Literal["weibull"]
FleetRecipe = Literal["fleet-low", "fleet-high"]
Recipe = Literal[PlainRecipe, AeroEngineRecipe, IntervalRecipe, FleetRecipe]
CostPattern = Literal["constant", "discounted", "seasonal", "random"]

FaceMethod = Literal["auto", "oracle", "sweep"]

Style = Literal["text", "grid", "latex"]
View = Literal["solution", "convergence", "column-generation", "tree"]
