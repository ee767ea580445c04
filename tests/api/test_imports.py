"""Files sent to the API are imported by the screens' own jobs."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from hikaseki.backoffice import roles
from hikaseki.billing.models import Reading
from hikaseki.core import jobs
from hikaseki.core.models import DataImport, Job
from tests.support.api import faults, make_caller
from tests.support.billing import bill
from tests.support.book import make_contract

HEADER = "供給地点特定番号,開始日,終了日,使用電力量\n"


@pytest.fixture
def contract(plans):
    return make_contract("ntt-ae-value", "2026-04-01")


@pytest.fixture
def erp(plans):
    return make_caller()


def april(contract, kwh=1000, header=HEADER):
    return f"{header}{contract.site.supply_point},2026-04-01,2026-04-30,{kwh}\n"


def upload(caller, text, kind="usage", key=None, **options):
    file = SimpleUploadedFile("使用量.csv", text.encode("cp932"))
    return caller.post(f"imports/{kind}", form={"file": file, **options}, key=key)


def state(answer):
    assert answer.status_code in (200, 202), answer.content.decode()
    return answer.json()["status"], answer.json()["outcome"]


def test_a_plain_post_imports_and_its_key_replays(erp, contract):
    first, again = (upload(erp, april(contract), key="k") for _time in range(2))

    assert state(first) == state(erp.client.get(first["Location"])) == ("done", "imported")
    assert (first.json()["counts"]["new"], again.json()) == (1, first.json())
    assert DataImport.objects.get().change.made_by == erp.token.user
    assert faults(upload(erp, april(contract, 5), key="k")) == ["Idempotency-Key"]
    assert upload(erp, april(contract)).json()["counts"]["unchanged"] == 1


def test_a_dry_run_shows_the_effect_and_is_then_confirmed(erp, contract):
    upload(erp, april(contract))
    bill("2026-05")

    answer = upload(erp, april(contract, 1100), dry_run="true")

    preview = answer.json()
    assert (state(answer), Reading.objects.get().kwh) == (("done", "previewed"), 1000)
    assert {"label": "Net difference (yen)", "value": "+115.00"} in preview["effect"]["facts"]
    [row] = preview["examples"]
    assert row["values"] == [{"column": "使用電力量", "before": "1000", "after": "1100"}]
    for _time in range(2):
        assert state(erp.post(f"imports/{preview['id']}/confirmation")) == ("done", "imported")
    assert Reading.objects.get().kwh == 1100


def test_with_a_worker_it_is_queued_and_cannot_be_confirmed_early(erp, contract, settings):
    settings.CELERY_TASK_ALWAYS_EAGER = False
    answer = upload(erp, "年度,手数料\n2031,0.01\n", "trading-fees", dry_run="true")
    path = f"imports/{answer.json()['id']}"
    assert state(answer) == ("queued", "received")
    assert erp.post(f"{path}/confirmation").json()["code"] == "not-ready"
    jobs.run_job(Job.objects.get().pk)
    assert state(erp.get(path)) == ("done", "previewed")

    for _time in range(2):
        assert state(erp.post(f"{path}/confirmation")) == ("queued", "previewed")
    assert [each["status"] for each in erp.all("imports")] == ["queued"]
    Job.objects.update(attempts=jobs.MOST_ATTEMPTS)
    jobs.run_job(Job.objects.get(status="waiting").pk)

    assert state(erp.get(path)) == ("refused", "previewed")
    assert "given up" in erp.get(path).json()["message"]


def test_every_error_is_paged_with_its_row_and_column(erp, contract):
    rows = (f"03{number:020},2026-04-01,2026-04-30,1\n" for number in range(10**9, 10**9 + 150))

    answer = upload(erp, HEADER + "".join(rows))

    path = f"imports/{answer.json()['id']}"
    errors = erp.all(f"{path}/errors", limit=60)
    assert state(answer) == ("refused", "refused")
    assert [(e["row"], e["column"]) for e in errors] == [(n, HEADER[:8]) for n in range(2, 152)]
    assert answer.json()["errors"] == errors[:100]
    assert erp.post(f"{path}/confirmation").status_code == 409
    seen = make_caller(roles.VIEWER).get(path).json()
    assert (seen["counts"]["errors"], seen["errors"]) == (150, [])


def test_columns_can_be_chosen(erp, contract):
    text = april(contract, header="供給地点特定番号,開始日,終了日,値\n")
    assert state(upload(erp, text))[0] == "refused"

    answer = upload(erp, text, column=["使用電力量=D"], encoding="sjis")

    assert (state(answer)[0], answer.json()["columns"]["使用電力量"]) == ("done", "値")


@pytest.mark.parametrize(
    "wrong", [{"dryrun": "1"}, {"dry_run": ["1", "0"]}, {"encoding": "x"}, {"area": "東京"}]
)
def test_a_wrong_option_is_named_and_imports_nothing(erp, contract, wrong):
    assert faults(upload(erp, april(contract), **wrong)) == list(wrong)
    assert not DataImport.objects.exists()


def test_a_limited_tokens_job_keeps_to_its_retailer(erp, contract, settings):
    theirs = upload(erp, april(contract, 4321)).json()["id"]
    agent = make_caller(retailers=[make_contract("ci-green-basic").plan.retailer.code])
    settings.CELERY_TASK_ALWAYS_EAGER = False

    location = upload(agent, april(contract, 5), dry_run="true")["Location"]
    jobs.run_job(Job.objects.get(status="waiting").pk)

    answer = agent.client.get(location)
    assert state(answer) == ("refused", "refused")
    assert "4321" not in str(answer.json()["errors"] + answer.json()["examples"])
    assert agent.get(f"imports/{theirs}").status_code == 404
