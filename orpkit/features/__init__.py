"""A folder for each thing that a user can ask for. Each has those of these files that it needs.

| File | Holds |
|---|---|
| `command.py` | the command, a thin call of the public function |
| `api.py` | the public function, which checks its arguments and calls the mathematics |
| `codec.py` | the result as JSON, and back |
| `check.py` | what `check` verifies of a saved result |
| `text.py`, `latex.py`, `picture.py` | the result for people |
| `kind.py` | one record that names all these, for `orpkit.dispatch` |
"""
