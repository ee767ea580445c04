"""What screens share. Commands use its links, so the site loads the rest, and this does not."""
