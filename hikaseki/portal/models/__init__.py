from hikaseki.portal.models.access import Invitation, Membership

__all__ = ["Invitation", "Membership"]
