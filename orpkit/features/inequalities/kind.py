"""How an inequality is drawn."""

from orpkit.features.inequalities.picture import plot_inequality
from orpkit.kinds import Kind
from polytope.model.inequality import Inequality

KINDS = (Kind(type=Inequality, views={"solution": plot_inequality}),)
