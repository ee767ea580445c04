"""An invented retailer, whose years are worked through the real operations."""
