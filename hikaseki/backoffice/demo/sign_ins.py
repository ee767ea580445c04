from dataclasses import dataclass

from django.contrib.auth.models import User
from django.utils.crypto import salted_hmac

from hikaseki.backoffice import roles
from hikaseki.backoffice.operations.roles import create_staff_user
from hikaseki.contracts.models import Customer
from hikaseki.portal.models import PortalRole
from hikaseki.portal.operations.access import create_customer_user


@dataclass(frozen=True)
class SignIn:
    login: str

    @property
    def password(self) -> str:
        """Derived from the installation's random key, so it is the same at each start."""
        return salted_hmac("demo", self.login, algorithm="sha256").hexdigest()[:16]


STAFF = SignIn("staff@example.com")
CUSTOMER = SignIn("customer@example.com")


def create_staff() -> User:
    return create_staff_user(
        username=STAFF.login, email=STAFF.login, password=STAFF.password, role=roles.ADMINISTRATOR
    )


def create_customer_sign_in() -> None:
    customer = Customer.objects.earliest("number")
    create_customer_user(
        customer=customer,
        email=CUSTOMER.login,
        password=CUSTOMER.password,
        role=PortalRole.ADMINISTRATOR,
    )


def restore_passwords() -> None:
    """Resets the demo's passwords to the printed ones, which a visitor may have changed."""
    for sign_in in (STAFF, CUSTOMER):
        user = User.objects.filter(username=sign_in.login).first()
        if user and not user.check_password(sign_in.password):
            user.set_password(sign_in.password)
            user.save(update_fields=["password"])
