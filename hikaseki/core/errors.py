class Refusal(Exception):
    """An operation declined for a reason that its user can act on. Nothing was saved.

    The message is already translated. Commands print it and pages show it, with no traceback.
    """
