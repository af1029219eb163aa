"""LaTeX that pdflatex compiles with no package but amsmath, at any length and with any name."""
