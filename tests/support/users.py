"""Sign-ins for tests."""

from itertools import count

from django.test import Client

from hikaseki.backoffice.operations.roles import create_staff_user
from hikaseki.portal.operations.access import create_customer_user
from tests.support.installed import install_staff_roles

PASSWORD = "correct-horse-42-battery"
_serial = count(1)


def make_staff(role, username=None):
    """`role` is one of `backoffice.roles`."""
    install_staff_roles()
    name = username or f"{role.code}{next(_serial)}"
    return create_staff_user(
        username=name, password=PASSWORD, role=role, email=f"{name}@example.com"
    )


def make_portal_user(customer, email=None, role="member"):
    email = email or f"user{next(_serial)}@example.com"
    return create_customer_user(customer=customer, email=email, password=PASSWORD, role=role)


def signed_in(user):
    client = Client()
    client.force_login(user)
    return client
