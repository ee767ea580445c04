"""The field of a user's page that links them to the company's OpenID Connect provider."""

from typing import Any

from django import forms
from django.conf import settings
from django.utils.translation import gettext_lazy as _
from unfold.widgets import UnfoldAdminTextInputWidget

from hikaseki.portal.operations._identities import identities, link_identity


class IdentityFormMixin(forms.ModelForm):
    subject = forms.CharField(
        label=_("ID of the company account"),
        help_text=_(
            "The provider's subject (sub). It is filled in at the first sign-in if the provider "
            "vouches for this user's mail address. Otherwise the user is shown it, to pass on to "
            "you. Empty it to let another account be linked."
        ),
        required=False,
        max_length=255,
        widget=UnfoldAdminTextInputWidget,
        # A page that was opened before the first sign-in must not undo its link.
        show_hidden_initial=True,
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not settings.HIKASEKI_OIDC_ISSUER:
            del self.fields["subject"]
        elif linked := identities().filter(user=self.instance).first():
            self.fields["subject"].initial = linked.subject

    def clean_subject(self) -> str:
        subject: str = self.cleaned_data["subject"]
        if identities().filter(subject=subject).exclude(user=self.instance).exists():
            raise forms.ValidationError(_("Another user is linked to this company account."))
        return subject

    def _save_m2m(self) -> None:
        super()._save_m2m()  # type: ignore[misc]
        if "subject" in self.changed_data:
            link_identity(user=self.instance, subject=self.cleaned_data["subject"])


def identity_fieldsets() -> list[Any]:
    fieldset = (_("Company account"), {"fields": ["subject"]})
    return [fieldset] if settings.HIKASEKI_OIDC_ISSUER else []
