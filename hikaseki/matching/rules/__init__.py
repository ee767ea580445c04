"""Half hours, areas and the score, as plain functions."""
