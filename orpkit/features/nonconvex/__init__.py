"""Problems with nonconvex blocks."""
