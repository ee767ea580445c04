from hikaseki.core._discovery import import_modules_of

import_modules_of(__name__)
