"""The check that everything issued still follows from what it was made from."""
