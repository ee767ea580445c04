"""The real settings, in a throwaway data folder. DATABASE_URL alone is taken from outside."""

import atexit
import os
import shutil
import tempfile

_data_dir = tempfile.mkdtemp(prefix="hikaseki-tests-")
atexit.register(shutil.rmtree, _data_dir, ignore_errors=True)
os.environ["HIKASEKI_DATA_DIR"] = _data_dir
for _name in ("REDIS_URL", "EMAIL_URL", "HIKASEKI_BASE_URL", "HIKASEKI_LANGUAGE", "DEBUG"):
    os.environ.pop(_name, None)

from hikaseki.config.settings import *  # noqa: E402, F403
from hikaseki.config.settings import DATABASES  # noqa: E402

# A file, not memory: threads and other processes must see the same database.
if "sqlite" in DATABASES["default"]["ENGINE"]:
    DATABASES["default"]["TEST"] = {"NAME": f"{_data_dir}/test.sqlite3"}
    # No test cuts the power, so no commit need wait for the disk.
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# Otherwise each new client lists every static file before its first request.
WHITENOISE_AUTOREFRESH = True
# A test's clock may be years behind the browser's, which would then ask for every file again.
WHITENOISE_MAX_AGE = 20 * 365 * 24 * 3600
