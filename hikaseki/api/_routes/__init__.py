"""The API's routes. Every module here is loaded, so a new one needs no line in a list."""
