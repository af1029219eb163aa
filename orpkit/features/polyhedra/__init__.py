"""Any polyhedron, in the files of cdd, lrs, PORTA and PANDA."""
