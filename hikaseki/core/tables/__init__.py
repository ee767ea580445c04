"""Reading and writing tables in the forms that Japanese offices use. No database in here."""
