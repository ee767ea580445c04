"""Facilities, lots, allocation, settlements, auctions and the purchase plan."""
