"""A back office for Japanese electricity retailers' green-power options."""

__version__ = "0.1.0"
