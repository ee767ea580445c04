"""Posting the event feed to other systems."""
