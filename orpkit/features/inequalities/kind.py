"""How an inequality is shown."""

from orpkit.features.inequalities.page import grid_table, inequality_page
from orpkit.features.inequalities.picture import plot_inequality
from orpkit.kinds import Kind
from polytope.model.inequality import Inequality

KINDS = (Kind(type=Inequality, table=grid_table, page=inequality_page, views={"solution": plot_inequality}),)
