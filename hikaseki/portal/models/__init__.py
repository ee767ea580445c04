from hikaseki.portal.models._codes import RegistrationCode
from hikaseki.portal.models._groups import CustomerGroup, PortalProfile
from hikaseki.portal.models._identities import StaffIdentity
from hikaseki.portal.models._logos import Logo
from hikaseki.portal.models.access import Invitation, Membership, NoticeCopy, PortalRole
