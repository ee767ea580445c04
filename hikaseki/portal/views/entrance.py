from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect


@login_required
def entrance(request: HttpRequest) -> HttpResponse:
    """Sends each kind of user to their own site."""
    return redirect("admin:index" if request.user.is_staff else "/portal/")
