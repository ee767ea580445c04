"""Readings, rates, runs, charges, holds and payments."""
