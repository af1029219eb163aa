"""`prove`: theorems about periodic families."""
