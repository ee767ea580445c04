from decimal import Decimal

import django.core.validators
import django.db.models.deletion
import django.db.models.functions.math
import django.db.models.lookups
import simple_history.models
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("auth", "0012_alter_user_first_name_max_length"),
        ("contracts", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="BillingRun",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("month", models.DateField(db_index=True, verbose_name="billing month")),
                ("read_through", models.DateField(verbose_name="covers readings read by")),
                ("is_open", models.BooleanField(default=True, verbose_name="in progress")),
                ("started_at", models.DateTimeField(auto_now_add=True, verbose_name="started at")),
                ("closed_at", models.DateTimeField(null=True, verbose_name="finished at")),
                (
                    "started_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="run by",
                    ),
                ),
                (
                    "charge_count",
                    models.PositiveIntegerField(default=0, verbose_name="charges posted"),
                ),
                (
                    "reversal_count",
                    models.PositiveIntegerField(default=0, verbose_name="reversals posted"),
                ),
                (
                    "hold_count",
                    models.PositiveIntegerField(default=0, verbose_name="readings held"),
                ),
                ("green_kwh", models.BigIntegerField(default=0, verbose_name="green volume (kWh)")),
                ("amount_sen", models.BigIntegerField(default=0, verbose_name="amount (yen)")),
                ("handed_over_at", models.DateTimeField(null=True, verbose_name="handed over at")),
            ],
            options={
                "verbose_name": "billing run",
                "verbose_name_plural": "billing runs",
                "permissions": [
                    ("run_billing", "Can run billing"),
                    ("hand_over_charges", "Can hand charges over"),
                ],
                "default_permissions": ("view",),
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("is_open", True)),
                        fields=("month",),
                        name="one_open_run_per_month",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="BillingState",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("rates", models.JSONField(default=list)),
                ("billed_through", models.DateField(null=True)),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.CheckConstraint(condition=models.Q(("id", 1)), name="one_billing_state")
                ],
            },
        ),
        migrations.CreateModel(
            name="FeeReview",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "customer",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="contracts.customer",
                    ),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="contracts.plan",
                    ),
                ),
                ("plan_year", models.PositiveSmallIntegerField()),
                ("due_on", models.DateField(db_index=True)),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("customer", "plan", "plan_year", "due_on"),
                        name="one_fee_review_per_day",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="HistoricalLossRate",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "area",
                    models.CharField(
                        choices=[
                            ("01", "Hokkaido"),
                            ("02", "Tohoku"),
                            ("03", "Tokyo"),
                            ("04", "Chubu"),
                            ("05", "Hokuriku"),
                            ("06", "Kansai"),
                            ("07", "Chugoku"),
                            ("08", "Shikoku"),
                            ("09", "Kyushu"),
                            ("10", "Okinawa"),
                        ],
                        max_length=2,
                        verbose_name="area",
                    ),
                ),
                (
                    "voltage",
                    models.CharField(
                        choices=[
                            ("low", "Low voltage"),
                            ("high", "High voltage"),
                            ("extra_high", "Extra-high voltage"),
                        ],
                        max_length=10,
                        verbose_name="voltage",
                    ),
                ),
                ("starts_on", models.DateField(verbose_name="applies from")),
                (
                    "percent",
                    models.DecimalField(
                        decimal_places=4,
                        max_digits=6,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("99.9999")),
                        ],
                        verbose_name="loss rate (%)",
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical loss rate",
                "verbose_name_plural": "historical loss rates",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalPayment",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "plan_year",
                    models.PositiveSmallIntegerField(
                        validators=[
                            django.core.validators.MinValueValidator(1900),
                            django.core.validators.MaxValueValidator(2199),
                        ],
                        verbose_name="plan year",
                    ),
                ),
                ("paid_on", models.DateField(verbose_name="paid on")),
                ("yen", models.PositiveIntegerField(verbose_name="amount (yen)")),
                (
                    "customer",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.customer",
                        verbose_name="customer",
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical fee payment",
                "verbose_name_plural": "historical fee payments",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalTaxRate",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("starts_on", models.DateField(db_index=True, verbose_name="applies from")),
                (
                    "percent",
                    models.DecimalField(
                        decimal_places=4,
                        max_digits=6,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("99.9999")),
                        ],
                        verbose_name="tax rate (%)",
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical consumption tax rate",
                "verbose_name_plural": "historical consumption tax rates",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalTradingFee",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "fiscal_year",
                    models.PositiveSmallIntegerField(
                        db_index=True,
                        validators=[
                            django.core.validators.MinValueValidator(1900),
                            django.core.validators.MaxValueValidator(2199),
                        ],
                        verbose_name="fiscal year",
                    ),
                ),
                (
                    "unit_fee",
                    models.DecimalField(
                        decimal_places=6,
                        max_digits=10,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="fee before tax (yen/kWh)",
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.TextField(null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical trading fee",
                "verbose_name_plural": "historical trading fees",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Hold",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="holds",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("option", "Option charge"), ("fee", "Issuing fee")],
                        max_length=6,
                        verbose_name="kind of charge",
                    ),
                ),
                ("first_day", models.DateField(verbose_name="first day")),
                ("last_day", models.DateField(verbose_name="last day")),
                ("plan_year", models.PositiveSmallIntegerField(verbose_name="plan year")),
                (
                    "reason",
                    models.CharField(
                        choices=[
                            ("no_contract_price", "No contract price"),
                            ("no_volume_terms", "No ratio or fixed volume"),
                            ("no_plan_price", "No plan price"),
                            ("no_year_price", "No price for the year"),
                            ("no_loss_rate", "No loss rate"),
                            ("no_trading_fee", "No trading fee"),
                            ("no_tax_rate", "No tax rate"),
                            ("no_certificate_fee", "No certificate fee"),
                            ("amount_too_large", "Amount too large"),
                        ],
                        max_length=30,
                        verbose_name="reason",
                    ),
                ),
                ("needed_for", models.CharField(blank=True, max_length=20)),
            ],
            options={
                "verbose_name": "hold",
                "verbose_name_plural": "holds",
                "default_permissions": ("view",),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("contract", "first_day", "kind"), name="one_hold_per_period"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="LossRate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "area",
                    models.CharField(
                        choices=[
                            ("01", "Hokkaido"),
                            ("02", "Tohoku"),
                            ("03", "Tokyo"),
                            ("04", "Chubu"),
                            ("05", "Hokuriku"),
                            ("06", "Kansai"),
                            ("07", "Chugoku"),
                            ("08", "Shikoku"),
                            ("09", "Kyushu"),
                            ("10", "Okinawa"),
                        ],
                        max_length=2,
                        verbose_name="area",
                    ),
                ),
                (
                    "voltage",
                    models.CharField(
                        choices=[
                            ("low", "Low voltage"),
                            ("high", "High voltage"),
                            ("extra_high", "Extra-high voltage"),
                        ],
                        max_length=10,
                        verbose_name="voltage",
                    ),
                ),
                ("starts_on", models.DateField(verbose_name="applies from")),
                (
                    "percent",
                    models.DecimalField(
                        decimal_places=4,
                        max_digits=6,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("99.9999")),
                        ],
                        verbose_name="loss rate (%)",
                    ),
                ),
            ],
            options={
                "verbose_name": "loss rate",
                "verbose_name_plural": "loss rates",
                "ordering": ["area", "voltage", "-starts_on"],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("area", "voltage", "starts_on"), name="one_loss_rate_per_day"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Payment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "customer",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="payments",
                        to="contracts.customer",
                        verbose_name="customer",
                    ),
                ),
                (
                    "plan_year",
                    models.PositiveSmallIntegerField(
                        validators=[
                            django.core.validators.MinValueValidator(1900),
                            django.core.validators.MaxValueValidator(2199),
                        ],
                        verbose_name="plan year",
                    ),
                ),
                ("paid_on", models.DateField(verbose_name="paid on")),
                ("yen", models.PositiveIntegerField(verbose_name="amount (yen)")),
            ],
            options={
                "verbose_name": "fee payment",
                "verbose_name_plural": "fee payments",
                "constraints": [
                    models.UniqueConstraint(
                        fields=("customer", "plan_year", "paid_on"), name="one_payment_per_day"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Reading",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="readings",
                        to="contracts.site",
                        verbose_name="supply site",
                    ),
                ),
                ("first_day", models.DateField(verbose_name="first day")),
                ("last_day", models.DateField(db_index=True, verbose_name="last day")),
                (
                    "kwh",
                    models.DecimalField(
                        decimal_places=4,
                        max_digits=14,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="usage (kWh)",
                    ),
                ),
                (
                    "backup_kwh",
                    models.DecimalField(
                        decimal_places=4,
                        default=Decimal("0"),
                        max_digits=14,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="backup supply (kWh)",
                    ),
                ),
            ],
            options={
                "verbose_name": "reading",
                "verbose_name_plural": "readings",
                "constraints": [
                    models.UniqueConstraint(
                        fields=("site", "last_day"), name="one_reading_per_last_day"
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("last_day__gte", models.F("first_day"))),
                        name="reading_ends_after_it_starts",
                        violation_error_message="The last day is before the first.",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("backup_kwh__gte", 0), ("kwh__gte", 0)),
                        name="reading_is_not_negative",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="ReadingCorrection",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reading_corrections",
                        to="contracts.site",
                        verbose_name="supply site",
                    ),
                ),
                ("first_day", models.DateField(verbose_name="first day")),
                ("last_day", models.DateField(verbose_name="last day")),
                (
                    "old_kwh",
                    models.DecimalField(
                        decimal_places=4, max_digits=14, verbose_name="usage before (kWh)"
                    ),
                ),
                (
                    "old_backup_kwh",
                    models.DecimalField(
                        decimal_places=4, max_digits=14, verbose_name="backup supply before (kWh)"
                    ),
                ),
                (
                    "new_kwh",
                    models.DecimalField(
                        decimal_places=4, max_digits=14, null=True, verbose_name="usage after (kWh)"
                    ),
                ),
                (
                    "new_backup_kwh",
                    models.DecimalField(
                        decimal_places=4,
                        max_digits=14,
                        null=True,
                        verbose_name="backup supply after (kWh)",
                    ),
                ),
                ("made_at", models.DateTimeField(auto_now_add=True, verbose_name="corrected at")),
                (
                    "made_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="corrected by",
                    ),
                ),
            ],
            options={
                "verbose_name": "reading correction",
                "verbose_name_plural": "reading corrections",
                "abstract": False,
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="TaxRate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("starts_on", models.DateField(unique=True, verbose_name="applies from")),
                (
                    "percent",
                    models.DecimalField(
                        decimal_places=4,
                        max_digits=6,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("99.9999")),
                        ],
                        verbose_name="tax rate (%)",
                    ),
                ),
            ],
            options={
                "verbose_name": "consumption tax rate",
                "verbose_name_plural": "consumption tax rates",
                "ordering": ["-starts_on"],
            },
        ),
        migrations.CreateModel(
            name="TradingFee",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "fiscal_year",
                    models.PositiveSmallIntegerField(
                        unique=True,
                        validators=[
                            django.core.validators.MinValueValidator(1900),
                            django.core.validators.MaxValueValidator(2199),
                        ],
                        verbose_name="fiscal year",
                    ),
                ),
                (
                    "unit_fee",
                    models.DecimalField(
                        decimal_places=6,
                        max_digits=10,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="fee before tax (yen/kWh)",
                    ),
                ),
            ],
            options={
                "verbose_name": "trading fee",
                "verbose_name_plural": "trading fees",
                "ordering": ["-fiscal_year"],
            },
        ),
        migrations.CreateModel(
            name="Charge",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="charges",
                        to="billing.billingrun",
                        verbose_name="billing run",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="charges",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                (
                    "customer",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.customer",
                        verbose_name="customer",
                    ),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.plan",
                        verbose_name="plan",
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("option", "Option charge"), ("fee", "Issuing fee")],
                        max_length=6,
                        verbose_name="kind of charge",
                    ),
                ),
                ("sequence", models.PositiveSmallIntegerField(default=0)),
                ("is_reversal", models.BooleanField(default=False, verbose_name="reversal")),
                (
                    "previous",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="successors",
                        to="billing.charge",
                    ),
                ),
                ("first_day", models.DateField(verbose_name="first day")),
                ("last_day", models.DateField(verbose_name="last day")),
                ("cycle", models.DateField(verbose_name="cycle")),
                ("plan_year", models.PositiveSmallIntegerField(verbose_name="plan year")),
                ("read_on", models.DateField(verbose_name="day read")),
                ("covered_days", models.IntegerField(default=0, verbose_name="days covered")),
                ("usage_kwh", models.BigIntegerField(verbose_name="usage (kWh)")),
                ("green_kwh", models.BigIntegerField(verbose_name="green volume (kWh)")),
                ("billed_kwh", models.BigIntegerField(verbose_name="billed volume (kWh)")),
                ("amount_sen", models.BigIntegerField(verbose_name="amount (yen)")),
                ("inputs", models.JSONField()),
            ],
            options={
                "verbose_name": "charge",
                "verbose_name_plural": "charges",
                "abstract": False,
                "default_permissions": ("view",),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("contract", "first_day", "kind", "sequence"),
                        name="one_live_charge_per_period",
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("kind", "fee")),
                        fields=("customer", "plan", "plan_year", "sequence"),
                        name="one_live_fee_per_year",
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("previous__isnull", False)),
                        fields=("previous",),
                        name="a_charge_has_one_successor",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("previous__isnull", True), ("sequence", 0)),
                            models.Q(("previous__isnull", False), ("sequence__gt", 0)),
                            _connector="OR",
                        ),
                        name="only_a_first_charge_has_no_predecessor",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(
                                django.db.models.lookups.Exact(
                                    django.db.models.functions.math.Mod(models.F("sequence"), 2), 0
                                ),
                                ("amount_sen__gte", 0),
                                ("is_reversal", False),
                            ),
                            models.Q(
                                django.db.models.lookups.Exact(
                                    django.db.models.functions.math.Mod(models.F("sequence"), 2), 1
                                ),
                                ("amount_sen__lte", 0),
                                ("is_reversal", True),
                            ),
                            _connector="OR",
                        ),
                        name="charges_and_reversals_alternate",
                    ),
                ],
            },
        ),
    ]
