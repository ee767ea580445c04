"""Secrets at rest: the keys, the columns and files that use them, and changing the key."""
