"""The plans' rules as plain functions, to be read beside their clauses. No Django in here."""
