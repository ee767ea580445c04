"""The HTTP API and webhooks, for the retailer's other systems."""
