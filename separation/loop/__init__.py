"""The cutting-plane loop and branch-and-cut."""
