from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

# Words for a screen, plain or translated when shown. The stubs are not installed in production.
Translatable: TypeAlias = "StrOrPromise"
