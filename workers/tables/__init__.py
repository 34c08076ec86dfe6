"""The schema of each table, its validation, and one reader per file format."""
