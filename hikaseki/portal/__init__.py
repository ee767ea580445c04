"""Customers' pages and the public ones."""
