"""Retailers, plans, customers, sites, contracts and their dated terms, requests and prices."""
