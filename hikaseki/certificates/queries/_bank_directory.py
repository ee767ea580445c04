"""Bank and branch codes looked up in `zengin-code`. It ages, so what it lacks is only a warning."""

from typing import NamedTuple

from django.utils.translation import gettext as _

from hikaseki.certificates.models import BankAccount
from hikaseki.certificates.rules.bank_names import UnconvertibleName, bank_name


class BranchListing(NamedTuple):
    # The bank's and the branch's, as far as they are listed.
    names: str
    warning: str = ""


def branch_listing(account: BankAccount) -> BranchListing:
    from zengin_code import Bank  # reads every branch of every bank, which few commands need

    codes = {"bank": account.bank_code, "branch": account.branch_code}
    if not (bank := Bank.all.get(account.bank_code)):
        return BranchListing(
            "", _("The directory of banks has no bank %(bank)s. Check it.") % codes
        )
    if not (branch := bank.branches.get(account.branch_code)):
        warning = _(
            "The directory of banks has no branch %(branch)s of %(name)s (%(bank)s). Check it."
        )
        return BranchListing(bank.name, warning % (codes | {"name": bank.name}))
    names = f"{bank.name} {branch.name}"
    for written, listed in ((account.bank_name, bank.kana), (account.branch_name, branch.kana)):
        if not _agree(written, listed):
            warning = _("%(bank)s-%(branch)s is %(names)s, but “%(written)s” is written. Check it.")
            return BranchListing(names, warning % (codes | {"names": names, "written": written}))
    return BranchListing(names)


def office_names(account: BankAccount) -> tuple[str, str]:
    """The bank's and the branch's, as listed or else as entered. Either may be empty."""
    from zengin_code import Bank

    bank = Bank.all.get(account.bank_code)
    branch = bank and bank.branches.get(account.branch_code)
    return bank.name if bank else account.bank_name, branch.name if branch else account.branch_name


def _agree(written: str, listed: str) -> bool:
    """People add ギンコウ or シテン, cut a name short, or leave it out."""
    try:
        one, other = (bank_name(name).replace(" ", "") for name in (written, listed))
    except UnconvertibleName:
        return True
    return one in other or other in one
