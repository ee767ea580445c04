from decimal import Decimal

import django.core.validators
import django.db.models.deletion
import django.db.models.expressions
import simple_history.models
from django.conf import settings
from django.db import migrations, models

import hikaseki.certificates.models.accounts
import hikaseki.core.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("auth", "0012_alter_user_first_name_max_length"),
        ("billing", "0001_initial"),
        ("contracts", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Allocation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("green_kwh", models.BigIntegerField(default=0, verbose_name="green volume (kWh)")),
                (
                    "promised_kwh",
                    models.BigIntegerField(default=0, verbose_name="as promised (kWh)"),
                ),
                (
                    "named_kwh",
                    models.BigIntegerField(default=0, verbose_name="from named facilities (kWh)"),
                ),
                (
                    "substitute_kwh",
                    models.BigIntegerField(default=0, verbose_name="substitutes (kWh)"),
                ),
                (
                    "last_resort_kwh",
                    models.BigIntegerField(default=0, verbose_name="last resort (kWh)"),
                ),
                (
                    "shortfall_kwh",
                    models.BigIntegerField(default=0, verbose_name="shortfall (kWh)"),
                ),
                (
                    "holder",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="allocations",
                        to="contracts.holder",
                        verbose_name="certificate holder",
                    ),
                ),
                ("year", models.PositiveSmallIntegerField(verbose_name="plan year")),
                ("version", models.PositiveIntegerField(verbose_name="version")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("draft", "Draft"),
                            ("current", "Confirmed"),
                            ("superseded", "Superseded"),
                        ],
                        default="draft",
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                (
                    "previous",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="next",
                        to="certificates.allocation",
                        verbose_name="previous version",
                    ),
                ),
                ("as_of", models.DateField(verbose_name="stock as of")),
                (
                    "contract_count",
                    models.PositiveIntegerField(default=0, verbose_name="contracts"),
                ),
                (
                    "changed_count",
                    models.PositiveIntegerField(default=0, verbose_name="contracts changed"),
                ),
                ("moved_kwh", models.BigIntegerField(default=0, verbose_name="taken back (kWh)")),
                ("drafted_at", models.DateTimeField(auto_now_add=True, verbose_name="drafted at")),
                (
                    "drafted_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="drafted by",
                    ),
                ),
                ("confirmed_on", models.DateField(null=True, verbose_name="confirmed on")),
                (
                    "confirmed_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="confirmed by",
                    ),
                ),
            ],
            options={
                "verbose_name": "allocation",
                "verbose_name_plural": "allocations",
                "ordering": ["-year", "holder_id", "-version"],
                "permissions": [
                    ("draft_allocation", "Can draft an allocation"),
                    ("confirm_allocation", "Can confirm an allocation"),
                ],
                "default_permissions": ("view",),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("holder", "year", "version"), name="one_allocation_per_version"
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("status", "superseded"), _negated=True),
                        fields=("holder", "year", "status"),
                        name="one_draft_and_one_current_allocation",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="AuctionResult",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "year",
                    models.PositiveSmallIntegerField(
                        validators=[
                            django.core.validators.MinValueValidator(1900),
                            django.core.validators.MaxValueValidator(2199),
                        ],
                        verbose_name="fiscal year",
                    ),
                ),
                (
                    "round",
                    models.PositiveSmallIntegerField(
                        help_text="0 if one auction served the whole year.",
                        validators=[django.core.validators.MaxValueValidator(99)],
                        verbose_name="round",
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("fit", "FIT"),
                            ("non_fit", "Non-FIT (renewable)"),
                            ("non_renewable", "Non-FIT (no renewable designation)"),
                        ],
                        max_length=20,
                        verbose_name="product",
                    ),
                ),
                ("traded_on", models.DateField(blank=True, null=True, verbose_name="traded on")),
                (
                    "traded_kwh",
                    models.PositiveBigIntegerField(
                        blank=True, null=True, verbose_name="traded (kWh)"
                    ),
                ),
                (
                    "price",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=10,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="contract price (yen/kWh)",
                    ),
                ),
                (
                    "highest_price",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=10,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="highest price (yen/kWh)",
                    ),
                ),
                (
                    "lowest_price",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=10,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="lowest price (yen/kWh)",
                    ),
                ),
                (
                    "offered_kwh",
                    models.PositiveBigIntegerField(
                        blank=True, null=True, verbose_name="offered (kWh)"
                    ),
                ),
                (
                    "bid_kwh",
                    models.PositiveBigIntegerField(
                        blank=True, null=True, verbose_name="bid for (kWh)"
                    ),
                ),
            ],
            options={
                "verbose_name": "auction result",
                "verbose_name_plural": "auction results",
                "ordering": ["-year", "-round", "kind"],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("year", "round", "kind"), name="one_result_per_round"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="BankAccount",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "customer",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="bank_account",
                        to="contracts.customer",
                        verbose_name="customer",
                    ),
                ),
                (
                    "retailer",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="bank_account",
                        to="contracts.retailer",
                        verbose_name="retailer",
                    ),
                ),
                (
                    "bank_code",
                    models.CharField(
                        max_length=4,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[0-9]{4}\\Z", "Write it in digits, with its leading zeros."
                            )
                        ],
                        verbose_name="bank code",
                    ),
                ),
                (
                    "bank_name",
                    models.CharField(
                        blank=True,
                        max_length=30,
                        validators=[hikaseki.certificates.models.accounts.validate_bank_name],
                        verbose_name="bank name (kana)",
                    ),
                ),
                (
                    "branch_code",
                    models.CharField(
                        max_length=3,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[0-9]{3}\\Z", "Write it in digits, with its leading zeros."
                            )
                        ],
                        verbose_name="branch code",
                    ),
                ),
                (
                    "branch_name",
                    models.CharField(
                        blank=True,
                        max_length=30,
                        validators=[hikaseki.certificates.models.accounts.validate_bank_name],
                        verbose_name="branch name (kana)",
                    ),
                ),
                (
                    "account_type",
                    models.PositiveSmallIntegerField(
                        choices=[(1, "Ordinary"), (2, "Current"), (4, "Savings"), (9, "Other")],
                        default=1,
                        verbose_name="account type",
                    ),
                ),
                (
                    "number",
                    models.CharField(
                        max_length=7,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[0-9]{7}\\Z", "Write it in digits, with its leading zeros."
                            )
                        ],
                        verbose_name="account number",
                    ),
                ),
                (
                    "holder_name",
                    models.CharField(
                        max_length=100,
                        validators=[hikaseki.certificates.models.accounts.validate_bank_name],
                        verbose_name="account holder (kana)",
                    ),
                ),
                (
                    "originator_code",
                    models.CharField(
                        blank=True,
                        help_text="A retailer's only: the ten digits that its bank gave it for bulk transfers.",
                        max_length=10,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[0-9]{10}\\Z", "Write it in digits, with its leading zeros."
                            )
                        ],
                        verbose_name="originator code",
                    ),
                ),
                (
                    "omits_line_breaks",
                    models.BooleanField(
                        default=False,
                        help_text="A retailer's only: for a bank that wants no CRLF after each record.",
                        verbose_name="transfer files without line breaks",
                    ),
                ),
            ],
            options={
                "verbose_name": "bank account",
                "verbose_name_plural": "bank accounts",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("customer__isnull", False), ("retailer__isnull", True)),
                            models.Q(("customer__isnull", True), ("retailer__isnull", False)),
                            _connector="OR",
                        ),
                        name="an_account_has_one_owner",
                        violation_error_message="Give either a customer or a retailer.",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="BilledVolume",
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
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="billing.billingrun",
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
                ("green_kwh", models.BigIntegerField()),
                ("amount_sen", models.BigIntegerField()),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("run", "plan", "plan_year"), name="one_volume_per_run"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Facility",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", models.CharField(max_length=40, unique=True, verbose_name="facility ID")),
                ("name", models.CharField(max_length=200, verbose_name="facility name")),
                ("name_key", hikaseki.core.fields.MatchKeyField(source="name")),
                (
                    "source_type",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("solar", "Solar"),
                            ("wind", "Wind"),
                            ("hydro", "Hydro"),
                            ("geothermal", "Geothermal"),
                            ("biomass", "Biomass"),
                            ("nuclear", "Nuclear"),
                            ("waste", "Waste"),
                            ("other", "Other"),
                        ],
                        max_length=20,
                        verbose_name="source type",
                    ),
                ),
                (
                    "location",
                    models.CharField(
                        blank=True,
                        help_text="Starts with the prefecture.",
                        max_length=300,
                        verbose_name="location",
                    ),
                ),
                (
                    "commissioned_on",
                    models.DateField(
                        blank=True,
                        help_text="Without it, the facility meets no condition on age.",
                        null=True,
                        verbose_name="commissioned on",
                    ),
                ),
                (
                    "uses_outside_resources",
                    models.BooleanField(
                        default=False,
                        help_text="Such as imported fuel.",
                        verbose_name="uses resources from outside the prefecture",
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0, editable=False)),
            ],
            options={
                "verbose_name": "facility",
                "verbose_name_plural": "facilities",
                "ordering": ["code"],
            },
        ),
        migrations.CreateModel(
            name="HistoricalAuctionResult",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "year",
                    models.PositiveSmallIntegerField(
                        validators=[
                            django.core.validators.MinValueValidator(1900),
                            django.core.validators.MaxValueValidator(2199),
                        ],
                        verbose_name="fiscal year",
                    ),
                ),
                (
                    "round",
                    models.PositiveSmallIntegerField(
                        help_text="0 if one auction served the whole year.",
                        validators=[django.core.validators.MaxValueValidator(99)],
                        verbose_name="round",
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("fit", "FIT"),
                            ("non_fit", "Non-FIT (renewable)"),
                            ("non_renewable", "Non-FIT (no renewable designation)"),
                        ],
                        max_length=20,
                        verbose_name="product",
                    ),
                ),
                ("traded_on", models.DateField(blank=True, null=True, verbose_name="traded on")),
                (
                    "traded_kwh",
                    models.PositiveBigIntegerField(
                        blank=True, null=True, verbose_name="traded (kWh)"
                    ),
                ),
                (
                    "price",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=10,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="contract price (yen/kWh)",
                    ),
                ),
                (
                    "highest_price",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=10,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="highest price (yen/kWh)",
                    ),
                ),
                (
                    "lowest_price",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=10,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="lowest price (yen/kWh)",
                    ),
                ),
                (
                    "offered_kwh",
                    models.PositiveBigIntegerField(
                        blank=True, null=True, verbose_name="offered (kWh)"
                    ),
                ),
                (
                    "bid_kwh",
                    models.PositiveBigIntegerField(
                        blank=True, null=True, verbose_name="bid for (kWh)"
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
                "verbose_name": "historical auction result",
                "verbose_name_plural": "historical auction results",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalBankAccount",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "bank_code",
                    models.CharField(
                        max_length=4,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[0-9]{4}\\Z", "Write it in digits, with its leading zeros."
                            )
                        ],
                        verbose_name="bank code",
                    ),
                ),
                (
                    "bank_name",
                    models.CharField(
                        blank=True,
                        max_length=30,
                        validators=[hikaseki.certificates.models.accounts.validate_bank_name],
                        verbose_name="bank name (kana)",
                    ),
                ),
                (
                    "branch_code",
                    models.CharField(
                        max_length=3,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[0-9]{3}\\Z", "Write it in digits, with its leading zeros."
                            )
                        ],
                        verbose_name="branch code",
                    ),
                ),
                (
                    "branch_name",
                    models.CharField(
                        blank=True,
                        max_length=30,
                        validators=[hikaseki.certificates.models.accounts.validate_bank_name],
                        verbose_name="branch name (kana)",
                    ),
                ),
                (
                    "account_type",
                    models.PositiveSmallIntegerField(
                        choices=[(1, "Ordinary"), (2, "Current"), (4, "Savings"), (9, "Other")],
                        default=1,
                        verbose_name="account type",
                    ),
                ),
                (
                    "number",
                    models.CharField(
                        max_length=7,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[0-9]{7}\\Z", "Write it in digits, with its leading zeros."
                            )
                        ],
                        verbose_name="account number",
                    ),
                ),
                (
                    "holder_name",
                    models.CharField(
                        max_length=100,
                        validators=[hikaseki.certificates.models.accounts.validate_bank_name],
                        verbose_name="account holder (kana)",
                    ),
                ),
                (
                    "originator_code",
                    models.CharField(
                        blank=True,
                        help_text="A retailer's only: the ten digits that its bank gave it for bulk transfers.",
                        max_length=10,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[0-9]{10}\\Z", "Write it in digits, with its leading zeros."
                            )
                        ],
                        verbose_name="originator code",
                    ),
                ),
                (
                    "omits_line_breaks",
                    models.BooleanField(
                        default=False,
                        help_text="A retailer's only: for a bank that wants no CRLF after each record.",
                        verbose_name="transfer files without line breaks",
                    ),
                ),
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
                (
                    "retailer",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.retailer",
                        verbose_name="retailer",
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
                "verbose_name": "historical bank account",
                "verbose_name_plural": "historical bank accounts",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalFacility",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "code",
                    models.CharField(db_index=True, max_length=40, verbose_name="facility ID"),
                ),
                ("name", models.CharField(max_length=200, verbose_name="facility name")),
                (
                    "source_type",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("solar", "Solar"),
                            ("wind", "Wind"),
                            ("hydro", "Hydro"),
                            ("geothermal", "Geothermal"),
                            ("biomass", "Biomass"),
                            ("nuclear", "Nuclear"),
                            ("waste", "Waste"),
                            ("other", "Other"),
                        ],
                        max_length=20,
                        verbose_name="source type",
                    ),
                ),
                (
                    "location",
                    models.CharField(
                        blank=True,
                        help_text="Starts with the prefecture.",
                        max_length=300,
                        verbose_name="location",
                    ),
                ),
                (
                    "commissioned_on",
                    models.DateField(
                        blank=True,
                        help_text="Without it, the facility meets no condition on age.",
                        null=True,
                        verbose_name="commissioned on",
                    ),
                ),
                (
                    "uses_outside_resources",
                    models.BooleanField(
                        default=False,
                        help_text="Such as imported fuel.",
                        verbose_name="uses resources from outside the prefecture",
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
                "verbose_name": "historical facility",
                "verbose_name_plural": "historical facilities",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="TransferFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "retailer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="contracts.retailer",
                        verbose_name="retailer",
                    ),
                ),
                ("year", models.PositiveSmallIntegerField(verbose_name="plan year")),
                ("pay_date", models.DateField(verbose_name="transfer date")),
                ("count", models.PositiveIntegerField(verbose_name="number of transfers")),
                ("total_yen", models.PositiveBigIntegerField(verbose_name="total (yen)")),
                ("content", models.BinaryField()),
                ("sha256", models.CharField(max_length=64, verbose_name="SHA-256")),
                ("released_on", models.DateField(verbose_name="released on")),
                (
                    "released_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="released by",
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("released", "Released to the bank"),
                            ("paid", "Paid"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="released",
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
            ],
            options={
                "verbose_name": "transfer file",
                "verbose_name_plural": "transfer files",
                "permissions": [("release_transfers", "Can release and cancel transfers")],
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="HistoricalTransferFile",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("year", models.PositiveSmallIntegerField(verbose_name="plan year")),
                ("pay_date", models.DateField(verbose_name="transfer date")),
                ("count", models.PositiveIntegerField(verbose_name="number of transfers")),
                ("total_yen", models.PositiveBigIntegerField(verbose_name="total (yen)")),
                ("sha256", models.CharField(max_length=64, verbose_name="SHA-256")),
                ("released_on", models.DateField(verbose_name="released on")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("released", "Released to the bank"),
                            ("paid", "Paid"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="released",
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                (
                    "retailer",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.retailer",
                        verbose_name="retailer",
                    ),
                ),
                (
                    "released_by",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="released by",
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
                "verbose_name": "historical transfer file",
                "verbose_name_plural": "historical transfer files",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="ShortfallDeclaration",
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
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="shortfall_declarations",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                ("year", models.PositiveSmallIntegerField(db_index=True, verbose_name="plan year")),
                ("version", models.PositiveSmallIntegerField(default=1, verbose_name="version")),
                (
                    "ground",
                    models.CharField(
                        choices=[
                            ("demand", "Demand above what was expected"),
                            ("procurement", "Certificates harder to procure"),
                            ("force-majeure", "Force majeure, or a change in the law"),
                        ],
                        max_length=20,
                        verbose_name="ground",
                    ),
                ),
                (
                    "expected_kwh",
                    models.PositiveBigIntegerField(verbose_name="expected shortfall (kWh)"),
                ),
                (
                    "premium",
                    models.DecimalField(
                        decimal_places=4, max_digits=10, verbose_name="shortfall premium (yen/kWh)"
                    ),
                ),
                ("declared_on", models.DateField(verbose_name="notified on")),
                (
                    "declared_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="decided by",
                    ),
                ),
            ],
            options={
                "verbose_name": "notified shortfall",
                "verbose_name_plural": "notified shortfalls",
                "permissions": [("notify_shortfall", "Can notify a shortfall")],
                "abstract": False,
                "default_permissions": ("view",),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("contract", "year", "version"), name="one_declaration_per_version"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="AllocationCheck",
            fields=[
                (
                    "allocation",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="last_check",
                        serialize=False,
                        to="certificates.allocation",
                    ),
                ),
                ("billing_run", models.BigIntegerField()),
                ("terms_change", models.BigIntegerField()),
                ("stamps", models.JSONField()),
                ("inputs_digest", models.CharField(max_length=64)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="AllocationGroup",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("green_kwh", models.BigIntegerField(default=0, verbose_name="green volume (kWh)")),
                (
                    "promised_kwh",
                    models.BigIntegerField(default=0, verbose_name="as promised (kWh)"),
                ),
                (
                    "named_kwh",
                    models.BigIntegerField(default=0, verbose_name="from named facilities (kWh)"),
                ),
                (
                    "substitute_kwh",
                    models.BigIntegerField(default=0, verbose_name="substitutes (kWh)"),
                ),
                (
                    "last_resort_kwh",
                    models.BigIntegerField(default=0, verbose_name="last resort (kWh)"),
                ),
                (
                    "shortfall_kwh",
                    models.BigIntegerField(default=0, verbose_name="shortfall (kWh)"),
                ),
                (
                    "allocation",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="groups",
                        to="certificates.allocation",
                    ),
                ),
                ("number", models.PositiveIntegerField()),
                (
                    "plan",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="contracts.plan",
                        verbose_name="plan",
                    ),
                ),
                ("promise", models.JSONField()),
                ("contract_count", models.PositiveIntegerField(verbose_name="contracts")),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("allocation", "number"), name="one_group_per_number"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Coverage",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("green_kwh", models.BigIntegerField(default=0, verbose_name="green volume (kWh)")),
                (
                    "promised_kwh",
                    models.BigIntegerField(default=0, verbose_name="as promised (kWh)"),
                ),
                (
                    "named_kwh",
                    models.BigIntegerField(default=0, verbose_name="from named facilities (kWh)"),
                ),
                (
                    "substitute_kwh",
                    models.BigIntegerField(default=0, verbose_name="substitutes (kWh)"),
                ),
                (
                    "last_resort_kwh",
                    models.BigIntegerField(default=0, verbose_name="last resort (kWh)"),
                ),
                (
                    "shortfall_kwh",
                    models.BigIntegerField(default=0, verbose_name="shortfall (kWh)"),
                ),
                (
                    "allocation",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="coverages",
                        to="certificates.allocation",
                        verbose_name="allocation",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="coverages",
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
                ("demand", models.JSONField()),
                ("split", models.JSONField(null=True)),
                ("fingerprint", models.BigIntegerField()),
            ],
            options={
                "verbose_name": "contract's coverage",
                "verbose_name_plural": "coverage by contract",
                "abstract": False,
                "default_permissions": ("view",),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("allocation", "contract"), name="one_coverage_per_contract"
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            (
                                "green_kwh",
                                django.db.models.expressions.CombinedExpression(
                                    django.db.models.expressions.CombinedExpression(
                                        django.db.models.expressions.CombinedExpression(
                                            models.F("promised_kwh"),
                                            "+",
                                            models.F("substitute_kwh"),
                                        ),
                                        "+",
                                        models.F("last_resort_kwh"),
                                    ),
                                    "+",
                                    models.F("shortfall_kwh"),
                                ),
                            ),
                            ("shortfall_kwh__gte", 0),
                        ),
                        name="coverage_adds_up",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Settlement",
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
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="settlements",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                ("year", models.PositiveSmallIntegerField(db_index=True, verbose_name="plan year")),
                ("version", models.PositiveSmallIntegerField(default=1, verbose_name="version")),
                (
                    "allocation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="certificates.allocation",
                        verbose_name="allocation",
                    ),
                ),
                ("green_kwh", models.PositiveBigIntegerField(verbose_name="green volume (kWh)")),
                ("covered_kwh", models.PositiveBigIntegerField(verbose_name="covered (kWh)")),
                ("priced_volumes", models.JSONField()),
                (
                    "premium",
                    models.DecimalField(
                        decimal_places=4, max_digits=10, verbose_name="shortfall premium (yen/kWh)"
                    ),
                ),
                ("yen", models.PositiveBigIntegerField(verbose_name="settlement (yen)")),
                (
                    "difference_yen",
                    models.BigIntegerField(verbose_name="change from the last version (yen)"),
                ),
                ("due_on", models.DateField(verbose_name="payment deadline")),
                ("settled_on", models.DateField(verbose_name="computed on")),
                (
                    "settled_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="computed by",
                    ),
                ),
            ],
            options={
                "verbose_name": "shortfall settlement",
                "verbose_name_plural": "shortfall settlements",
                "permissions": [("settle_shortfall", "Can compute settlements")],
                "abstract": False,
                "default_permissions": ("view",),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("contract", "year", "version"), name="one_settlement_per_version"
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            ("version__gt", 1),
                            models.Q(("difference_yen", models.F("yen")), ("version", 1)),
                            _connector="OR",
                        ),
                        name="a_first_settlement_is_owed_whole",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="HistoricalLot",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "number",
                    models.CharField(
                        db_index=True, max_length=60, verbose_name="certificate number"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("fit", "FIT"),
                            ("non_fit", "Non-FIT (renewable)"),
                            ("non_renewable", "Non-FIT (no renewable designation)"),
                            ("j_credit", "J-credit"),
                        ],
                        max_length=20,
                        verbose_name="kind of certificate",
                    ),
                ),
                (
                    "year",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="J-credits have none.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1900),
                            django.core.validators.MaxValueValidator(2199),
                        ],
                        verbose_name="plan year",
                    ),
                ),
                (
                    "kwh",
                    models.BigIntegerField(
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(1000000000000),
                        ],
                        verbose_name="received (kWh)",
                    ),
                ),
                ("acquired_on", models.DateField(verbose_name="acquired on")),
                (
                    "expires_on",
                    models.DateField(
                        blank=True,
                        help_text="If empty, 30 June after the year. J-credits do not expire.",
                        null=True,
                        verbose_name="usable until",
                    ),
                ),
                (
                    "unit_price",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=10,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="price paid (yen/kWh, before tax)",
                    ),
                ),
                (
                    "co2_tonnes",
                    models.DecimalField(
                        blank=True,
                        decimal_places=3,
                        max_digits=14,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="CO2 (t)",
                    ),
                ),
                (
                    "holder",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.holder",
                        verbose_name="certificate holder",
                    ),
                ),
                (
                    "facility",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="certificates.facility",
                        verbose_name="facility",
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
                "verbose_name": "historical certificate lot",
                "verbose_name_plural": "historical certificate lots",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Lot",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "number",
                    models.CharField(max_length=60, unique=True, verbose_name="certificate number"),
                ),
                (
                    "holder",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="lots",
                        to="contracts.holder",
                        verbose_name="certificate holder",
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("fit", "FIT"),
                            ("non_fit", "Non-FIT (renewable)"),
                            ("non_renewable", "Non-FIT (no renewable designation)"),
                            ("j_credit", "J-credit"),
                        ],
                        max_length=20,
                        verbose_name="kind of certificate",
                    ),
                ),
                (
                    "year",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="J-credits have none.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1900),
                            django.core.validators.MaxValueValidator(2199),
                        ],
                        verbose_name="plan year",
                    ),
                ),
                (
                    "kwh",
                    models.BigIntegerField(
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(1000000000000),
                        ],
                        verbose_name="received (kWh)",
                    ),
                ),
                ("acquired_on", models.DateField(verbose_name="acquired on")),
                (
                    "expires_on",
                    models.DateField(
                        blank=True,
                        help_text="If empty, 30 June after the year. J-credits do not expire.",
                        null=True,
                        verbose_name="usable until",
                    ),
                ),
                (
                    "unit_price",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=10,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="price paid (yen/kWh, before tax)",
                    ),
                ),
                (
                    "facility",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="lots",
                        to="certificates.facility",
                        verbose_name="facility",
                    ),
                ),
                (
                    "co2_tonnes",
                    models.DecimalField(
                        blank=True,
                        decimal_places=3,
                        max_digits=14,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="CO2 (t)",
                    ),
                ),
                (
                    "allocated_kwh",
                    models.BigIntegerField(
                        default=0, editable=False, verbose_name="allocated (kWh)"
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0, editable=False)),
            ],
            options={
                "verbose_name": "certificate lot",
                "verbose_name_plural": "certificate lots",
                "indexes": [
                    models.Index(fields=["holder", "year"], name="lots_of_holder_and_year")
                ],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            ("allocated_kwh__gte", 0), ("allocated_kwh__lte", models.F("kwh"))
                        ),
                        name="a_lot_is_never_overdrawn",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("expires_on", None), ("kind", "j_credit"), ("year", None)),
                            models.Q(
                                models.Q(("kind", "j_credit"), _negated=True),
                                ("expires_on__isnull", False),
                                ("year__isnull", False),
                            ),
                            _connector="OR",
                        ),
                        name="only_credits_have_no_year",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="HistoricalSettlementPayment",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("year", models.PositiveSmallIntegerField(verbose_name="plan year")),
                ("yen", models.BigIntegerField(verbose_name="amount (yen)")),
                ("pay_date", models.DateField(verbose_name="transfer date")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("released", "Released to the bank"),
                            ("paid", "Paid"),
                            ("cancelled", "Cancelled"),
                        ],
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                ("note", models.CharField(blank=True, max_length=200, verbose_name="note")),
                (
                    "file",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="certificates.transferfile",
                        verbose_name="transfer file",
                    ),
                ),
                (
                    "retailer",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.retailer",
                        verbose_name="retailer",
                    ),
                ),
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
                "verbose_name": "historical settlement payment",
                "verbose_name_plural": "historical settlement payments",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="SettlementPayment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "file",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="payments",
                        to="certificates.transferfile",
                        verbose_name="transfer file",
                    ),
                ),
                (
                    "retailer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="contracts.retailer",
                        verbose_name="retailer",
                    ),
                ),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="settlement_payments",
                        to="contracts.customer",
                        verbose_name="customer",
                    ),
                ),
                ("year", models.PositiveSmallIntegerField(verbose_name="plan year")),
                ("yen", models.BigIntegerField(verbose_name="amount (yen)")),
                ("pay_date", models.DateField(verbose_name="transfer date")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("released", "Released to the bank"),
                            ("paid", "Paid"),
                            ("cancelled", "Cancelled"),
                        ],
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                ("note", models.CharField(blank=True, max_length=200, verbose_name="note")),
            ],
            options={
                "verbose_name": "settlement payment",
                "verbose_name_plural": "settlement payments",
                "permissions": [("record_payment", "Can mark transfers as paid")],
                "default_permissions": ("view",),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("file", "customer"), name="one_transfer_per_customer"
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("file__isnull", True), ("yen__gt", 0), _connector="OR"),
                        name="a_file_only_pays_out",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="AllocatedLot",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "allocation",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="lots",
                        to="certificates.allocation",
                    ),
                ),
                (
                    "lot",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="uses",
                        to="certificates.lot",
                    ),
                ),
                ("number", models.CharField(max_length=60, verbose_name="certificate number")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("fit", "FIT"),
                            ("non_fit", "Non-FIT (renewable)"),
                            ("non_renewable", "Non-FIT (no renewable designation)"),
                            ("j_credit", "J-credit"),
                        ],
                        max_length=20,
                        verbose_name="kind of certificate",
                    ),
                ),
                (
                    "facility_code",
                    models.CharField(blank=True, max_length=40, verbose_name="facility ID"),
                ),
                (
                    "facility_name",
                    models.CharField(blank=True, max_length=200, verbose_name="facility name"),
                ),
                (
                    "source_type",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("solar", "Solar"),
                            ("wind", "Wind"),
                            ("hydro", "Hydro"),
                            ("geothermal", "Geothermal"),
                            ("biomass", "Biomass"),
                            ("nuclear", "Nuclear"),
                            ("waste", "Waste"),
                            ("other", "Other"),
                        ],
                        max_length=20,
                        verbose_name="source type",
                    ),
                ),
                ("location", models.CharField(blank=True, max_length=300, verbose_name="location")),
                ("commissioned_on", models.DateField(null=True, verbose_name="commissioned on")),
                (
                    "uses_outside_resources",
                    models.BooleanField(verbose_name="uses resources from outside the prefecture"),
                ),
                ("lot_kwh", models.BigIntegerField(verbose_name="received (kWh)")),
                (
                    "lot_co2_tonnes",
                    models.DecimalField(
                        decimal_places=3, max_digits=14, null=True, verbose_name="CO2 (t)"
                    ),
                ),
                ("kwh", models.BigIntegerField(verbose_name="allocated (kWh)")),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(fields=("allocation", "lot"), name="one_use_per_lot")
                ],
            },
        ),
        migrations.CreateModel(
            name="PaymentLine",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "payment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="lines",
                        to="certificates.settlementpayment",
                    ),
                ),
                (
                    "settlement",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="payment_lines",
                        to="certificates.settlement",
                    ),
                ),
                ("is_live", models.BooleanField(default=True)),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("is_live", True)),
                        fields=("settlement",),
                        name="a_settlement_is_paid_once",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="AllocationLine",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "allocation",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="lines",
                        to="certificates.allocation",
                        verbose_name="allocation",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="allocation_lines",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="lines",
                        to="certificates.allocatedlot",
                        verbose_name="certificate lot",
                    ),
                ),
                (
                    "tier",
                    models.CharField(
                        choices=[
                            ("promised", "As promised"),
                            ("substitute", "Substitute"),
                            ("last_resort", "Last resort"),
                        ],
                        max_length=12,
                        verbose_name="tier",
                    ),
                ),
                ("kwh", models.BigIntegerField(verbose_name="allocated (kWh)")),
                ("named_kwh", models.BigIntegerField(verbose_name="from named facilities (kWh)")),
            ],
            options={
                "verbose_name": "allocation line",
                "verbose_name_plural": "allocation lines",
                "abstract": False,
                "default_permissions": ("view",),
                "indexes": [
                    models.Index(fields=["allocation", "contract"], name="lines_of_contract")
                ],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("kwh__gt", 0)), name="a_line_has_kwh"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="PlanCertificateUse",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "allocation",
                    models.ForeignKey(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="plan_uses",
                        to="certificates.allocation",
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
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="plan_uses",
                        to="certificates.allocatedlot",
                    ),
                ),
                ("kwh", models.BigIntegerField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
    ]
