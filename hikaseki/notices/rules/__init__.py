"""What notices say, as plain data and functions with no Django in them."""
