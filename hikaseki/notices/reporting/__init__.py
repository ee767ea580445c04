"""A customer's yearly workbook for Scope 2, CDP and RE100 reporting."""
