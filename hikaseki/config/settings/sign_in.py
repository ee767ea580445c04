"""One sign-in, by django-allauth, for staff and customers alike."""

from hikaseki.config.settings.environment import env

HIKASEKI_REQUIRE_STAFF_TOTP = env.bool("HIKASEKI_REQUIRE_STAFF_TOTP", False)
# The name on pages that belong to no one retailer, and in authenticator apps.
HIKASEKI_SITE_NAME = env.str("HIKASEKI_SITE_NAME", "") or "Hikaseki"

AUTHENTICATION_BACKENDS = [
    "hikaseki.core._scoping.LimitBackend",
    "allauth.account.auth_backends.AuthenticationBackend",
]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
    {
        "NAME": "django.contrib.auth.password_validation.MinimumLengthValidator",
        "OPTIONS": {"min_length": 12},
    },
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "portal:entrance"
SESSION_COOKIE_AGE = 12 * 60 * 60
PASSWORD_RESET_TIMEOUT = 2 * 60 * 60

ACCOUNT_ADAPTER = "hikaseki.portal.sign_in.adapter.AccountAdapter"
ACCOUNT_FORMS = {
    "login": "hikaseki.portal.sign_in.forms.SignInForm",
    "reset_password": "hikaseki.portal.sign_in.forms._EvenResetForm",
}
ACCOUNT_LOGIN_METHODS = {"email", "username"}
ACCOUNT_SIGNUP_FIELDS = ["username*", "email*", "password1*", "password2*"]
ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
ACCOUNT_REAUTHENTICATION_METHODS = ["password", "mfa"]
# The portal's own, beside allauth's. A key is a customer.
ACCOUNT_RATE_LIMITS = {
    "portal_link": "10/h/ip",
    "portal_link_to": "1/5m/key,5/d/key",
    "portal_code": "20/h/ip,5/h/key",
    "portal_invite": "100/d/user",
}
ACCOUNT_SESSION_REMEMBER = False
ACCOUNT_EMAIL_SUBJECT_PREFIX = ""
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_NOTIFICATIONS = True
# Nobody picks their own address: an invitation proves it, or an administrator enters it.
ACCOUNT_EMAIL_VERIFICATION = "none"
MFA_ADAPTER = "hikaseki.portal.sign_in._mfa.EncryptingMfaAdapter"
MFA_ALLOW_UNVERIFIED_EMAIL = True
MFA_SUPPORTED_TYPES = ["totp", "recovery_codes"]
MFA_TOTP_ISSUER = HIKASEKI_SITE_NAME
MFA_TOTP_TOLERANCE = 1
