"""What is due for a reading, as plain functions in exact arithmetic. No Django in here."""
