from hikaseki.billing.admin import charges, close, holds, missing, payments, rates, readings, runs  # noqa: F401
