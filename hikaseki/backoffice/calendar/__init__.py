"""The calendar of obligations, derived from the data, and the digest mailed from it."""
