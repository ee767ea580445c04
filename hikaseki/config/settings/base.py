"""Apps, templates, languages and static files."""

from hikaseki.config.settings.environment import BASE_URL, DATA_DIR, PACKAGE_DIR, env

HIKASEKI_DATA_DIR = DATA_DIR
HIKASEKI_BASE_URL = BASE_URL
DEBUG = env.bool("DEBUG", False)

# Ours come first, so that their templates, commands and translations win.
INSTALLED_APPS = [
    "hikaseki.backoffice",
    "hikaseki.api",
    "hikaseki.portal",
    "hikaseki.notices",
    "hikaseki.matching",
    "hikaseki.certificates",
    "hikaseki.billing",
    "hikaseki.contracts",
    "hikaseki.core",
    "unfold.apps.BasicAppConfig",
    "unfold.contrib.filters",
    "unfold.contrib.forms",
    "unfold.contrib.import_export",
    "hikaseki.core._staff_site.StaffSiteConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "import_export",
    "simple_history",
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "hikaseki.portal.middleware.ContentPolicyMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "hikaseki.core.middleware.ChosenLanguageMiddleware",
    "hikaseki.backoffice.health._CommonExceptHealthMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "hikaseki.portal.middleware.StaffTotpMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "simple_history.middleware.HistoryRequestMiddleware",
    "hikaseki.core.middleware._StorageOutageMiddleware",
    "hikaseki.core.middleware.one_change_per_request",
]

ROOT_URLCONF = "hikaseki.config.urls"
WSGI_APPLICATION = "hikaseki.config.wsgi.application"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.template.context_processors.i18n",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    },
]

LANGUAGE_CODE = env.str("HIKASEKI_LANGUAGE", "ja")
LANGUAGES = [("ja", "日本語"), ("en", "English")]
LOCALE_PATHS = [PACKAGE_DIR / "locale", PACKAGE_DIR / "vendor_locale"]
FORMAT_MODULE_PATH = "hikaseki.config.formats"
TIME_ZONE = "Asia/Tokyo"
USE_TZ = True

# Served straight from the apps, so that an installation has no collectstatic step.
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True

SIMPLE_HISTORY_HISTORY_CHANGE_REASON_USE_TEXT_FIELD = True
SIMPLE_HISTORY_REVERT_DISABLED = True
