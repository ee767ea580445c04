from hikaseki.portal.models.access import Invitation, Membership
