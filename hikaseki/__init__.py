"""A back office for Japanese electricity retailers' green-power options."""
