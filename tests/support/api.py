"""Callers of the API for tests."""

from django.test import Client

from hikaseki.api._tokens import issue_token
from hikaseki.backoffice import roles
from hikaseki.backoffice.models import InstalledRole
from hikaseki.contracts.models import Holder, Retailer
from hikaseki.core import clock
from tests.support.installed import install_staff_roles


class Caller:
    """Sends JSON to a path under /api/v1/, and asks for English."""

    def __init__(self, secret="", token=None):
        self.secret, self.token = secret, token
        bearer = {"Authorization": f"Bearer {secret}"} if secret else {}
        self.client = Client(enforce_csrf_checks=True, headers={"Accept-Language": "en", **bearer})

    def get(self, path, **query):
        return self.client.get(f"/api/v1/{path}", query)

    def send(self, method, path, body=None, *, key=None, form=None):
        """`form` is sent in parts, as for a file."""
        url, headers = f"/api/v1/{path}", {"Idempotency-Key": key} if key else {}
        if form is not None:
            return self.client.post(url, form, headers=headers)
        send = getattr(self.client, method.lower())
        return send(url, "" if body is None else body, "application/json", headers=headers)

    def post(self, path, body=None, **options):
        return self.send("POST", path, body, **options)

    def all(self, path, **query):
        """The results of every page."""
        answer, results = self.get(path, **query), []
        while True:
            assert answer.status_code == 200, answer.json()
            page = answer.json()
            results += page["results"]
            if not page["next"]:
                return results
            answer = self.client.get(page["next"])


def group_of(role):
    install_staff_roles()
    return InstalledRole.objects.get(code=role.code).group


def make_caller(role=roles.CLERK, *, name="erp", retailers=(), holders=(), **options):
    """`retailers` and `holders` are codes."""
    token, secret = issue_token(
        name=name,
        role=group_of(role),
        retailers=[Retailer.objects.get(code=code) for code in retailers],
        holders=[Holder.objects.get(code=code) for code in holders],
        as_of=clock.today(),
        **options,
    )
    return Caller(secret, token)


def faults(answer):
    """The fields that a 422 names."""
    assert answer.status_code == 422, answer.content.decode()
    return [error["field"] for error in answer.json()["errors"]]
