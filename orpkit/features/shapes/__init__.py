"""The templates of the separator `shapes`: their files and their cache."""
