"""The path of docs/tutorial.md, in a browser and with its files. Nothing is saved off screen."""

import csv

import pytest
from playwright.sync_api import expect

from hikaseki.backoffice.installation import install
from tests.support.portal import pdf_words
from tests.support.services import ROOT
from tests.support.users import PASSWORD

pytestmark = pytest.mark.django_db(transaction=True)
expect.set_options(timeout=30_000)


def click(page, name, role="button"):
    page.locator("#content").get_by_role(role, name=name).first.click()


def fill(page, **values):
    for name, value in values.items():
        page.fill(f"[name={name}]", value)


def is_pdf(response):
    return response.headers.get("content-type") == "application/pdf"


def follow_checklist(page, step):
    page.goto("/admin/")
    if not page.locator(".checklist[open]").count():
        page.click(".checklist summary")
    click(page, step, "link")


def upload(page, step, name):
    follow_checklist(page, step)
    page.set_input_files("input[type=file]", ROOT / "docs" / "tutorial" / name)
    click(page, "内容を確認する")
    click(page, "この内容で取り込む")


def test_an_empty_installation_reaches_its_own_first_hand_off_and_attribute_notice(
    page, django_user_model, time_machine, mailoutbox
):
    time_machine.move_to("2026-10-05 03:00Z")
    install()
    django_user_model.objects.create_superuser("admin", "admin@example.com", PASSWORD)
    page.goto("/admin/")
    fill(page, login="admin", password=PASSWORD)
    page.press("[name=password]", "Enter")
    page.wait_for_url("**/admin/")

    follow_checklist(page, "会社を登録する")
    fill(page, name="見本電力", code="mihon")
    page.get_by_label("自社で購入し、保有する").check()
    click(page, "保存して次へ")
    fill(page, address="東京都見本区1-1", phone="00-0000-0000", invoice_number="T9000000000000")
    click(page, "保存して次へ")
    page.locator("section", has_text="使用量の一定割合・個別単価").get_by_role("link").click()
    fill(page, name="みどりプラン", code="midori", trial_unit_price="1.20")
    click(page, "試算する")
    expect(page.locator(".figure")).to_contain_text("1,200.00")
    with page.context.expect_event("response", is_pdf):
        click(page, "通知書の見本を見る")
    click(page, "このプランを保存する")

    upload(page, "契約を取り込む", "contracts.csv")
    upload(page, "使用量を取り込む", "usage.csv")
    page.check("[name=history][value=billed]")
    fill(page, day="2025-10-01")
    click(page, "回答を保存して取り込む")

    follow_checklist(page, "最初の月を締める")
    click(page, "試算する")
    click(page, "8,400.00 円の請求を確定する")
    with page.expect_download() as hand_off:
        click(page, "CSV（UTF-8）", "link")
    click(page, "連携済みにする", "link")
    click(page, "連携済みにする")
    with hand_off.value.path().open(encoding="utf-8-sig") as file:
        lines = [(row["開始日"][:7], row["金額"]) for row in csv.DictReader(file)]
    months = "2025-09 2025-10 2025-11 2025-12 2026-01 2026-02 2026-03"
    assert lines == [(month, "1200.00") for month in months.split()]

    upload(page, "証書を登録する", "lots.csv")
    follow_checklist(page, "最初の割当を確定する")
    if "2025" not in page.inner_text(".stepper strong"):
        click(page, "← 2025", "link")
    click(page, "割当案を作成", "link")
    click(page, "割当案を作成")
    click(page, "割当を確定", "link")
    click(page, "割当を確定")

    follow_checklist(page, "最初の年次通知を送る")
    click(page, "発行できる通知を今すぐ発行・送信")

    [mail] = [each for each in mailoutbox if each.to == ["seika@example.com"]]
    notice = pdf_words(mail.attachments[0].content)
    told = ("属性通知", "見本電力", "T9000000000000", "みどりプラン", "12,000", "見本太陽光発電所")
    assert [words for words in told if words not in notice] == []
    assert "暫定" not in notice
    page.goto("/admin/")
    expect(page.locator(".checklist")).to_have_count(0)
