"""The rules of certificates, as plain functions that know nothing of Django."""
