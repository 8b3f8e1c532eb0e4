"""A form's real messages as a table: its columns, filters by field, and counts of each choice."""
