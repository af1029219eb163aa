"""Questions about one inequality, answered by the oracle with no list of vertices: validity, dimension and lifting."""
