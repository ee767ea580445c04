from hikaseki.contracts.admin import contracts, parties, plans

__all__ = ["contracts", "parties", "plans"]
