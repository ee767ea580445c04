"""How much of a customer's use its certificates matched, half hour by half hour."""
