"""Copying the database and the documents to a folder, and back."""
