"""Documents, their delivery, and disclosure."""
