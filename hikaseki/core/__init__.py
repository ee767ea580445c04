"""What knows no business: periods, exact rounding, tables, bulk writes, PDF rendering."""
