"""The sweep: everything that is due and not done, whoever starts it and however often."""
