"""`python -m benchmarks.probes module.function ARGUMENT…` prints the function's result as JSON."""

import json
import os
import sys

import django
from django.utils.module_loading import import_string

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "hikaseki.config.settings")
django.setup()
name, *arguments = sys.argv[1:]
print(json.dumps(import_string(f"benchmarks.probes.{name}")(*arguments)))
