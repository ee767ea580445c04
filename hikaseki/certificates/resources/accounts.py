from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.models import AccountType, BankAccount
from hikaseki.certificates.queries._bank_directory import branch_listing
from hikaseki.contracts.models import Retailer
from hikaseki.contracts.resources.cells import customer_column
from hikaseki.core.imports import cells
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.report import Problem
from hikaseki.core.imports.resources import ModelImport, Row

_TYPE_SPELLINGS = {
    f"{name}{suffix}": account_type.value
    for name, account_type in zip(("普通", "当座", "貯蓄"), AccountType, strict=False)
    for suffix in ("預金", "口座")
} | {"普": AccountType.ORDINARY.value, "当": AccountType.CURRENT.value}
_BRANCH = ("bank_code", "bank_name", "branch_code", "branch_name")


class AccountImport(ModelImport):
    kind = "accounts"
    title = _("bank accounts")
    model = BankAccount
    key = ("customer", "retailer")
    exportable = True
    _holds_secrets = True

    customer = customer_column(optional=True)
    retailer = Column(
        "事業者",
        cells.Lookup(Retailer, "code", also=("name",)),
        also=("事業者コード", "小売電気事業者", "retailer code"),
        optional=True,
    )
    bank_code = Column("銀行コード", cells.Digits(4), also=("金融機関コード", "銀行番号"))
    branch_code = Column("支店コード", cells.Digits(3), also=("支店番号", "店番", "店番号"))
    account_type = Column(
        "預金種目",
        cells.Choice(AccountType.choices, also=_TYPE_SPELLINGS),
        also=("預金種別", "口座種別", "種目", "科目"),
    )
    number = Column("口座番号", cells.Digits(7), also=("account number",))
    holder_name = Column(
        "口座名義",
        cells.Text(100),
        also=("口座名義カナ", "口座名義人", "名義", "受取人名", "account name", "account holder"),
        prefers="kana",
    )
    originator_code = Column(
        "委託者コード", cells.Digits(10), also=("振込依頼人コード", "依頼人コード"), optional=True
    )
    # Named with カナ, so that a file's 銀行名 in kanji is passed over rather than refused.
    bank_name = Column(
        "銀行名カナ",
        cells.Text(30),
        also=("金融機関名カナ",),
        optional=True,
        prefers="kana",
        incidental=True,
    )
    branch_name = Column(
        "支店名カナ", cells.Text(30), optional=True, prefers="kana", incidental=True
    )

    def _record(self, row: Row, before: dict[str, Any] | None, after: dict[str, Any]) -> None:
        """Shows only the end of each number, since the report is printed and kept."""
        header = self.fields["number"].header
        mark = "（変更）" if before and before[header] != after[header] else ""
        for values in filter(None, (before, after)):
            values[header] = BankAccount(number=values[header]).masked_number
            account = BankAccount(**{name: values[self.fields[name].header] for name in _BRANCH})
            values["銀行・支店"], warning = branch_listing(account)
        if warning:
            self.report.remark(str(Problem(row.number, "", warning)))
        super()._record(row, before, after | {header: after[header] + mark})

    def assign(self, instance: BankAccount, row: Row) -> None:
        # Names that the file does not restate must not outlive the codes they belong to.
        if instance.bank_code != row["bank_code"]:
            instance.bank_name = instance.branch_name = ""
        if instance.branch_code != row["branch_code"]:
            instance.branch_name = ""
        super().assign(instance, row)

    def find(self, row: Row) -> BankAccount | None:
        if bool(row.get("customer")) == bool(row.get("retailer")):
            raise ValidationError({"customer": _("Give either a customer or a retailer.")})
        return super().find(row)

    def save(self, instance: BankAccount, row: Row) -> None:
        try:
            super().save(instance, row)
        except ValidationError as error:
            by_owner = {
                field: [f"{instance}: {message}" for message in messages]
                for field, messages in error.message_dict.items()
            }
            raise ValidationError(by_owner) from error
