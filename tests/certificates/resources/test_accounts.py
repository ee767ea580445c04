import io

import pytest
from django.core.management import call_command

from hikaseki.certificates.models import BankAccount
from hikaseki.core.errors import Refusal
from tests.support.book import make_customer
from tests.support.sample import import_text

HEADER = "お客さま番号,事業者,銀行コード,支店コード,預金種目,口座番号,口座名義,委託者コード\n"


@pytest.fixture(autouse=True)
def customer(plans):
    return make_customer(number="K1")


def test_zeros_that_excel_dropped_are_restored_and_the_name_is_kept_as_written(customer):
    import_text(
        "accounts", HEADER + "K1,,1,２,当座預金,345,カ）みほん,\n,ntt-ae,1,2,1,9,ﾐﾎﾝ,12345\n"
    )

    account = customer.bank_account
    assert (account.bank_code, account.branch_code, account.number) == ("0001", "002", "0000345")
    assert (account.account_type, account.holder_name) == (2, "カ）みほん")
    assert BankAccount.objects.get(retailer__code="ntt-ae").originator_code == "0000012345"


def test_a_known_owner_s_account_is_updated_with_a_history_and_exports_back_unchanged():
    import_text("accounts", HEADER + "K1,,1,2,普通,345,ミホン,\n")
    assert import_text("accounts", HEADER + "K1,,1,2,普通,678,ミホン,\n").changed_count == 1
    assert [row.number for row in BankAccount.history.all()] == ["0000678", "0000345"]

    output = io.StringIO()
    call_command("export_data", "accounts", stdout=output)
    assert import_text("accounts", output.getvalue()).unchanged_count == 1


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("K1,,1,2,普通,345,㈱見本,", "口座名義.*K1.*㈱見本"),
        ("K1,ntt-ae,1,2,普通,345,ミホン,", "どちらか一方"),
        (",,1,2,普通,345,ミホン,", "どちらか一方"),
        (",ntt-ae,1,2,貯蓄,345,ミホン,1", "預金種目.*貯蓄預金は振込元"),
        ("K1,,1,2,定期,345,ミホン,", "預金種目"),
        ("K1,,1,2,普通,12345678,ミホン,", "口座番号"),
    ],
)
def test_a_bad_row_is_refused_with_its_cause(row, message):
    with pytest.raises(Refusal, match=message):
        import_text("accounts", HEADER + row)
    assert not BankAccount.objects.exists()


NAMED = HEADER.replace("委託者コード", "銀行名カナ,支店名カナ")


def test_a_banks_or_branchs_name_takes_no_symbol_but_a_hyphen():
    with pytest.raises(Refusal, match=r"(?s)銀行名カナ.*「（）」.*支店名カナ.*「・店」"):
        import_text("accounts", NAMED + "K1,,1,1,貯蓄,345,カ）ミホン,ミホン（ギン）,エヌ・ティ店")
    assert (
        import_text("accounts", NAMED + "K1,,1,1,貯蓄,345,カ）ミホン,ユー-1,A ビル").new_count == 1
    )


@pytest.mark.parametrize(
    ("codes", "kana", "names", "warning"),
    [
        ("1,1", "ミズホギンコウ,とうきょう", "みずほ 東京営業部", ""),
        ("1,1", "ミツビシ,", "みずほ 東京営業部", "「ミツビシ」"),
        ("1,0", ",", "みずほ", "支店コード 000"),
        ("9998,1", ",", None, "銀行コード 9998"),
    ],
)
def test_codes_are_named_from_the_directory_and_only_warned_of(codes, kana, names, warning):
    outcome = import_text("accounts", NAMED + f"K1,,{codes},普通,345,ミホン,{kana}")
    values = {header: new for header, _, new in outcome.details["examples"]["new"][0]["values"]}
    assert values.get("銀行・支店") == names
    assert [warning in remark for remark in outcome.details["remarks"]] == [True] * bool(warning)
    assert BankAccount.objects.exists()


def test_no_account_number_reaches_the_command_s_output_or_the_log(tmp_path, capsys, caplog):
    caplog.set_level("DEBUG")
    for number in ("1357913", "2468913"):
        path = tmp_path / "accounts.csv"
        path.write_text(HEADER + f"K1,,1,2,普通,{number},ミホン,\n", encoding="utf-8")
        call_command("import_data", "accounts", str(path), "--dry-run")
        call_command("import_data", "accounts", str(path))

    printed = "".join(capsys.readouterr()) + caplog.text
    assert BankAccount.objects.get().number == "2468913"
    assert "1357913" not in printed
    assert "2468913" not in printed
