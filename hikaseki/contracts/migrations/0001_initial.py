import datetime
from decimal import Decimal

import django.core.serializers.json
import django.core.validators
import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models

import hikaseki.core.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("auth", "0012_alter_user_first_name_max_length"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Customer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "number",
                    models.CharField(max_length=40, unique=True, verbose_name="customer number"),
                ),
                ("name", models.CharField(max_length=200, verbose_name="customer name")),
                ("name_key", hikaseki.core.fields.MatchKeyField(source="name")),
                (
                    "email",
                    models.EmailField(blank=True, max_length=254, verbose_name="mail address"),
                ),
                (
                    "postal_code",
                    models.CharField(
                        blank=True,
                        max_length=8,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[0-9]{3}-[0-9]{4}\\Z", "Write it like 100-0001."
                            )
                        ],
                        verbose_name="postal code",
                    ),
                ),
                ("address", models.CharField(blank=True, max_length=300, verbose_name="address")),
            ],
            options={
                "verbose_name": "customer",
                "verbose_name_plural": "customers",
            },
        ),
        migrations.CreateModel(
            name="Site",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "supply_point",
                    models.CharField(
                        max_length=22,
                        unique=True,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^(0[1-9]|10)[0-9]{20}\\Z",
                                "A supply point number has 22 digits and starts with an area, 01 to 10.",
                            )
                        ],
                        verbose_name="supply point number",
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="site name")),
                ("name_key", hikaseki.core.fields.MatchKeyField(source="name")),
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
                (
                    "metering_day",
                    models.PositiveSmallIntegerField(
                        help_text="1 to 31. A shorter month is metered on its last day.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(31),
                        ],
                        verbose_name="metering day",
                    ),
                ),
                (
                    "remote_island",
                    models.BooleanField(default=False, verbose_name="on a remote island"),
                ),
                (
                    "backup_only",
                    models.BooleanField(default=False, verbose_name="backup supply only"),
                ),
            ],
            options={
                "verbose_name": "supply site",
                "verbose_name_plural": "supply sites",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("metering_day__range", (1, 31))),
                        name="site_metering_day_1_to_31",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="HistoricalCustomer",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "number",
                    models.CharField(db_index=True, max_length=40, verbose_name="customer number"),
                ),
                ("name", models.CharField(max_length=200, verbose_name="customer name")),
                (
                    "email",
                    models.EmailField(blank=True, max_length=254, verbose_name="mail address"),
                ),
                (
                    "postal_code",
                    models.CharField(
                        blank=True,
                        max_length=8,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^[0-9]{3}-[0-9]{4}\\Z", "Write it like 100-0001."
                            )
                        ],
                        verbose_name="postal code",
                    ),
                ),
                ("address", models.CharField(blank=True, max_length=300, verbose_name="address")),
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
                "verbose_name": "historical customer",
                "verbose_name_plural": "historical customers",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalHolder",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("code", models.SlugField(max_length=40, verbose_name="code")),
                ("name", models.CharField(max_length=200, verbose_name="name")),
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
                "verbose_name": "historical certificate holder",
                "verbose_name_plural": "historical certificate holders",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Holder",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", models.SlugField(max_length=40, unique=True, verbose_name="code")),
                ("name", models.CharField(max_length=200, verbose_name="name")),
            ],
            options={
                "verbose_name": "certificate holder",
                "verbose_name_plural": "certificate holders",
                "ordering": ["code"],
            },
        ),
        migrations.CreateModel(
            name="Retailer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", models.SlugField(max_length=40, unique=True, verbose_name="code")),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                (
                    "payment_days",
                    models.PositiveSmallIntegerField(
                        default=30,
                        help_text="The payment deadline, in days after the day read.",
                        validators=[django.core.validators.MaxValueValidator(365)],
                        verbose_name="days to pay",
                    ),
                ),
                (
                    "is_sample",
                    models.BooleanField(
                        default=False,
                        help_text="Its documents are marked as samples.",
                        verbose_name="sample",
                    ),
                ),
            ],
            options={
                "verbose_name": "retailer",
                "verbose_name_plural": "retailers",
                "ordering": ["code"],
            },
        ),
        migrations.CreateModel(
            name="HistoricalRetailer",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("code", models.SlugField(max_length=40, verbose_name="code")),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                (
                    "payment_days",
                    models.PositiveSmallIntegerField(
                        default=30,
                        help_text="The payment deadline, in days after the day read.",
                        validators=[django.core.validators.MaxValueValidator(365)],
                        verbose_name="days to pay",
                    ),
                ),
                (
                    "is_sample",
                    models.BooleanField(
                        default=False,
                        help_text="Its documents are marked as samples.",
                        verbose_name="sample",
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
                "verbose_name": "historical retailer",
                "verbose_name_plural": "historical retailers",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalSite",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "supply_point",
                    models.CharField(
                        db_index=True,
                        max_length=22,
                        validators=[
                            django.core.validators.RegexValidator(
                                "^(0[1-9]|10)[0-9]{20}\\Z",
                                "A supply point number has 22 digits and starts with an area, 01 to 10.",
                            )
                        ],
                        verbose_name="supply point number",
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="site name")),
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
                (
                    "metering_day",
                    models.PositiveSmallIntegerField(
                        help_text="1 to 31. A shorter month is metered on its last day.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(31),
                        ],
                        verbose_name="metering day",
                    ),
                ),
                (
                    "remote_island",
                    models.BooleanField(default=False, verbose_name="on a remote island"),
                ),
                (
                    "backup_only",
                    models.BooleanField(default=False, verbose_name="backup supply only"),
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
                "verbose_name": "historical supply site",
                "verbose_name_plural": "historical supply sites",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="SiteChange",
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
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.site",
                    ),
                ),
                ("since", models.DateField()),
                ("due_on", models.DateField(db_index=True, default=datetime.date(1, 1, 1))),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="HistoricalPlan",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("code", models.SlugField(max_length=40, verbose_name="code")),
                ("name", models.CharField(max_length=100, verbose_name="plan name")),
                (
                    "open_to_low_voltage",
                    models.BooleanField(default=True, verbose_name="open to low voltage"),
                ),
                (
                    "open_to_high_voltage",
                    models.BooleanField(default=True, verbose_name="open to high voltage"),
                ),
                (
                    "open_to_extra_high_voltage",
                    models.BooleanField(default=True, verbose_name="open to extra-high voltage"),
                ),
                (
                    "only_area",
                    models.CharField(
                        blank=True,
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
                        verbose_name="only in this area",
                    ),
                ),
                (
                    "excludes_remote_islands",
                    models.BooleanField(default=False, verbose_name="excludes remote islands"),
                ),
                (
                    "excludes_backup_only",
                    models.BooleanField(
                        default=False, verbose_name="excludes sites with backup supply only"
                    ),
                ),
                (
                    "requires_listed_main_plan",
                    models.BooleanField(default=False, verbose_name="requires a listed main plan"),
                ),
                (
                    "eligibility_clause",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="clause on eligibility"
                    ),
                ),
                (
                    "volume_rule",
                    models.CharField(
                        choices=[
                            ("usage", "All usage"),
                            ("ratio", "Usage times the contract's ratio"),
                            (
                                "usage_with_minimum",
                                "All usage, billing at least the minimum-charge kWh",
                            ),
                            (
                                "ratio_or_fixed",
                                "Usage with backup supply, by ratio or up to a fixed kWh",
                            ),
                        ],
                        default="usage",
                        max_length=30,
                        verbose_name="volume rule",
                    ),
                ),
                (
                    "kwh_rounding",
                    models.CharField(
                        choices=[("half_up", "Round half up"), ("up", "Round any fraction up")],
                        default="half_up",
                        max_length=10,
                        verbose_name="rounding of kWh",
                    ),
                ),
                (
                    "price_basis",
                    models.CharField(
                        choices=[
                            ("contract", "Each contract's own price"),
                            ("plan_by_cycle", "The plan's price, revised from a month's cycle"),
                            ("plan_by_fiscal_year", "The plan's price, set for each fiscal year"),
                        ],
                        default="contract",
                        max_length=30,
                        verbose_name="price basis",
                    ),
                ),
                (
                    "adds_losses",
                    models.BooleanField(default=False, verbose_name="grosses up for losses"),
                ),
                (
                    "adds_trading_fee",
                    models.BooleanField(default=False, verbose_name="adds the trading fee"),
                ),
                ("adds_tax", models.BooleanField(default=False, verbose_name="prices exclude tax")),
                (
                    "amount_rounding",
                    models.CharField(
                        choices=[("sen", "Cut to 0.01 yen"), ("yen", "Cut to whole yen")],
                        default="sen",
                        max_length=10,
                        verbose_name="rounding of amounts",
                    ),
                ),
                (
                    "year_rule",
                    models.CharField(
                        choices=[
                            ("april", "From the April cycle"),
                            ("march", "From the March cycle"),
                            (
                                "march_unless_first",
                                "From the March cycle; from April if metered on the 1st",
                            ),
                        ],
                        default="april",
                        max_length=30,
                        verbose_name="start of the plan year",
                    ),
                ),
                (
                    "charges_certificate_fee",
                    models.BooleanField(
                        default=False, verbose_name="charges a yearly certificate fee"
                    ),
                ),
                (
                    "volume_clause",
                    models.CharField(blank=True, max_length=200, verbose_name="clause on volume"),
                ),
                (
                    "amount_clause",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="clause on the amount"
                    ),
                ),
                (
                    "fee_clause",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="clause on the certificate fee"
                    ),
                ),
                (
                    "promised_class",
                    models.CharField(
                        choices=[
                            ("renewable", "Any renewable certificate"),
                            ("tracked_renewable", "Renewable, tracked"),
                            ("local_renewable", "Renewable, from the prefecture's own resources"),
                            ("non_renewable", "Non-FIT without a renewable designation"),
                            ("j_credit", "Renewable-power J-credit"),
                        ],
                        default="renewable",
                        max_length=30,
                        verbose_name="certificates promised",
                    ),
                ),
                (
                    "substitute_class",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("renewable", "Any renewable certificate"),
                            ("tracked_renewable", "Renewable, tracked"),
                            ("local_renewable", "Renewable, from the prefecture's own resources"),
                            ("non_renewable", "Non-FIT without a renewable designation"),
                            ("j_credit", "Renewable-power J-credit"),
                        ],
                        max_length=30,
                        verbose_name="substitute certificates",
                    ),
                ),
                (
                    "last_resort_class",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("renewable", "Any renewable certificate"),
                            ("tracked_renewable", "Renewable, tracked"),
                            ("local_renewable", "Renewable, from the prefecture's own resources"),
                            ("non_renewable", "Non-FIT without a renewable designation"),
                            ("j_credit", "Renewable-power J-credit"),
                        ],
                        max_length=30,
                        verbose_name="last-resort certificates",
                    ),
                ),
                (
                    "local_prefecture",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("北海道", "北海道"),
                            ("青森県", "青森県"),
                            ("岩手県", "岩手県"),
                            ("宮城県", "宮城県"),
                            ("秋田県", "秋田県"),
                            ("山形県", "山形県"),
                            ("福島県", "福島県"),
                            ("茨城県", "茨城県"),
                            ("栃木県", "栃木県"),
                            ("群馬県", "群馬県"),
                            ("埼玉県", "埼玉県"),
                            ("千葉県", "千葉県"),
                            ("東京都", "東京都"),
                            ("神奈川県", "神奈川県"),
                            ("新潟県", "新潟県"),
                            ("富山県", "富山県"),
                            ("石川県", "石川県"),
                            ("福井県", "福井県"),
                            ("山梨県", "山梨県"),
                            ("長野県", "長野県"),
                            ("岐阜県", "岐阜県"),
                            ("静岡県", "静岡県"),
                            ("愛知県", "愛知県"),
                            ("三重県", "三重県"),
                            ("滋賀県", "滋賀県"),
                            ("京都府", "京都府"),
                            ("大阪府", "大阪府"),
                            ("兵庫県", "兵庫県"),
                            ("奈良県", "奈良県"),
                            ("和歌山県", "和歌山県"),
                            ("鳥取県", "鳥取県"),
                            ("島根県", "島根県"),
                            ("岡山県", "岡山県"),
                            ("広島県", "広島県"),
                            ("山口県", "山口県"),
                            ("徳島県", "徳島県"),
                            ("香川県", "香川県"),
                            ("愛媛県", "愛媛県"),
                            ("高知県", "高知県"),
                            ("福岡県", "福岡県"),
                            ("佐賀県", "佐賀県"),
                            ("長崎県", "長崎県"),
                            ("熊本県", "熊本県"),
                            ("大分県", "大分県"),
                            ("宮崎県", "宮崎県"),
                            ("鹿児島県", "鹿児島県"),
                            ("沖縄県", "沖縄県"),
                        ],
                        max_length=4,
                        verbose_name="prefecture of local resources",
                    ),
                ),
                (
                    "takes_designations",
                    models.BooleanField(default=False, verbose_name="takes designations"),
                ),
                (
                    "shortfall_premium",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        help_text="Paid on top of the price for each kWh short. Empty if the plan never settles.",
                        max_digits=10,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="shortfall premium (yen/kWh)",
                    ),
                ),
                (
                    "start_rule",
                    models.CharField(
                        choices=[
                            ("as_agreed", "On the day agreed"),
                            (
                                "with_main_or_april",
                                "With a new main contract, else from an April cycle",
                            ),
                            (
                                "with_main_or_next_metering",
                                "With a new main contract, else on the first metering date after acceptance",
                            ),
                        ],
                        default="as_agreed",
                        max_length=30,
                        verbose_name="start of a contract",
                    ),
                ),
                (
                    "deferred_if_applied_by",
                    models.DateField(
                        blank=True,
                        help_text="Such an option starts with the bill of the month after the main contract.",
                        null=True,
                        verbose_name="starts a bill later if applied for by",
                    ),
                ),
                (
                    "term_rule",
                    models.CharField(
                        choices=[
                            ("main_contract", "That of the main contract"),
                            ("fiscal_year", "To 31 March, then a year at a time"),
                        ],
                        default="main_contract",
                        max_length=30,
                        verbose_name="contract term",
                    ),
                ),
                (
                    "request_window",
                    models.CharField(
                        choices=[
                            ("any_month", "Any month's metering date"),
                            ("april", "April's metering date only"),
                        ],
                        default="any_month",
                        max_length=30,
                        verbose_name="customers' requests take effect on",
                    ),
                ),
                (
                    "change_notice_days",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        default=0,
                        help_text="Empty if the plan takes no changes.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(730)],
                        verbose_name="days of notice for a change",
                    ),
                ),
                (
                    "change_needs_successor",
                    models.BooleanField(
                        default=False, verbose_name="any change moves to another plan"
                    ),
                ),
                (
                    "answer_days",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Counted from receipt. Empty if the terms set no deadline.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(730)],
                        verbose_name="days to answer a change",
                    ),
                ),
                (
                    "cancellation_notice_days",
                    models.PositiveSmallIntegerField(
                        default=0,
                        validators=[django.core.validators.MaxValueValidator(730)],
                        verbose_name="days of notice for cancellation",
                    ),
                ),
                (
                    "termination_notice_months",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="If empty, the days of notice apply to the retailer too.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(24)],
                        verbose_name="months of notice when the retailer cancels",
                    ),
                ),
                (
                    "termination_needs_ground",
                    models.BooleanField(
                        default=False, verbose_name="the retailer cancels only on a listed ground"
                    ),
                ),
                (
                    "non_renewal_notice_days",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Before the term's last day. Empty if it renews with the main contract.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(730)],
                        verbose_name="days of notice for non-renewal",
                    ),
                ),
                (
                    "revision_agreement_days",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Empty if the plan has no negotiated price revision.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(730)],
                        verbose_name="days before a revised price to agree on it",
                    ),
                ),
                (
                    "allows_suspension",
                    models.BooleanField(default=False, verbose_name="may be suspended"),
                ),
                (
                    "notifies_in_writing",
                    models.BooleanField(
                        default=False,
                        verbose_name="notifies price revisions and cancellations in writing",
                    ),
                ),
                (
                    "term_clause",
                    models.CharField(blank=True, max_length=200, verbose_name="clause on the term"),
                ),
                (
                    "change_clause",
                    models.CharField(blank=True, max_length=200, verbose_name="clause on changes"),
                ),
                (
                    "cancellation_clause",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="clause on cancellation"
                    ),
                ),
                (
                    "revision_clause",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="clause on price revisions"
                    ),
                ),
                (
                    "suspension_clause",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="clause on suspension"
                    ),
                ),
                (
                    "amendment_clause",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="clause on amending the terms"
                    ),
                ),
                (
                    "owes_renewal_notice",
                    models.BooleanField(
                        default=True, verbose_name="owes a notice of each new term"
                    ),
                ),
                (
                    "owes_attribute_notice",
                    models.BooleanField(default=False, verbose_name="owes an attribute notice"),
                ),
                (
                    "owes_balance_certificate",
                    models.BooleanField(default=False, verbose_name="owes a balance certificate"),
                ),
                (
                    "owes_price_announcement",
                    models.BooleanField(
                        default=False, verbose_name="announces next year's price in January"
                    ),
                ),
                (
                    "owes_composition_notice",
                    models.BooleanField(
                        default=False, verbose_name="owes a notice of certificate shares"
                    ),
                ),
                (
                    "owes_tax_change_notice",
                    models.BooleanField(
                        default=False, verbose_name="owes a notice when the tax rate changes"
                    ),
                ),
                (
                    "owes_disclosure",
                    models.BooleanField(default=True, verbose_name="has a public disclosure page"),
                ),
                (
                    "discloses_emission_factor",
                    models.BooleanField(
                        default=False, verbose_name="discloses the adjusted emission factor"
                    ),
                ),
                (
                    "notice_clause",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="clause on yearly notices"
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
                "verbose_name": "historical plan",
                "verbose_name_plural": "historical plans",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Plan",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", models.SlugField(max_length=40, unique=True, verbose_name="code")),
                ("name", models.CharField(max_length=100, verbose_name="plan name")),
                (
                    "retailer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="plans",
                        to="contracts.retailer",
                        verbose_name="retailer",
                    ),
                ),
                (
                    "holder",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="plans",
                        to="contracts.holder",
                        verbose_name="certificate holder",
                    ),
                ),
                (
                    "open_to_low_voltage",
                    models.BooleanField(default=True, verbose_name="open to low voltage"),
                ),
                (
                    "open_to_high_voltage",
                    models.BooleanField(default=True, verbose_name="open to high voltage"),
                ),
                (
                    "open_to_extra_high_voltage",
                    models.BooleanField(default=True, verbose_name="open to extra-high voltage"),
                ),
                (
                    "only_area",
                    models.CharField(
                        blank=True,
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
                        verbose_name="only in this area",
                    ),
                ),
                (
                    "excludes_remote_islands",
                    models.BooleanField(default=False, verbose_name="excludes remote islands"),
                ),
                (
                    "excludes_backup_only",
                    models.BooleanField(
                        default=False, verbose_name="excludes sites with backup supply only"
                    ),
                ),
                (
                    "requires_listed_main_plan",
                    models.BooleanField(default=False, verbose_name="requires a listed main plan"),
                ),
                (
                    "eligibility_clause",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="clause on eligibility"
                    ),
                ),
                (
                    "volume_rule",
                    models.CharField(
                        choices=[
                            ("usage", "All usage"),
                            ("ratio", "Usage times the contract's ratio"),
                            (
                                "usage_with_minimum",
                                "All usage, billing at least the minimum-charge kWh",
                            ),
                            (
                                "ratio_or_fixed",
                                "Usage with backup supply, by ratio or up to a fixed kWh",
                            ),
                        ],
                        default="usage",
                        max_length=30,
                        verbose_name="volume rule",
                    ),
                ),
                (
                    "kwh_rounding",
                    models.CharField(
                        choices=[("half_up", "Round half up"), ("up", "Round any fraction up")],
                        default="half_up",
                        max_length=10,
                        verbose_name="rounding of kWh",
                    ),
                ),
                (
                    "price_basis",
                    models.CharField(
                        choices=[
                            ("contract", "Each contract's own price"),
                            ("plan_by_cycle", "The plan's price, revised from a month's cycle"),
                            ("plan_by_fiscal_year", "The plan's price, set for each fiscal year"),
                        ],
                        default="contract",
                        max_length=30,
                        verbose_name="price basis",
                    ),
                ),
                (
                    "adds_losses",
                    models.BooleanField(default=False, verbose_name="grosses up for losses"),
                ),
                (
                    "adds_trading_fee",
                    models.BooleanField(default=False, verbose_name="adds the trading fee"),
                ),
                ("adds_tax", models.BooleanField(default=False, verbose_name="prices exclude tax")),
                (
                    "amount_rounding",
                    models.CharField(
                        choices=[("sen", "Cut to 0.01 yen"), ("yen", "Cut to whole yen")],
                        default="sen",
                        max_length=10,
                        verbose_name="rounding of amounts",
                    ),
                ),
                (
                    "year_rule",
                    models.CharField(
                        choices=[
                            ("april", "From the April cycle"),
                            ("march", "From the March cycle"),
                            (
                                "march_unless_first",
                                "From the March cycle; from April if metered on the 1st",
                            ),
                        ],
                        default="april",
                        max_length=30,
                        verbose_name="start of the plan year",
                    ),
                ),
                (
                    "charges_certificate_fee",
                    models.BooleanField(
                        default=False, verbose_name="charges a yearly certificate fee"
                    ),
                ),
                (
                    "volume_clause",
                    models.CharField(blank=True, max_length=200, verbose_name="clause on volume"),
                ),
                (
                    "amount_clause",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="clause on the amount"
                    ),
                ),
                (
                    "fee_clause",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="clause on the certificate fee"
                    ),
                ),
                (
                    "promised_class",
                    models.CharField(
                        choices=[
                            ("renewable", "Any renewable certificate"),
                            ("tracked_renewable", "Renewable, tracked"),
                            ("local_renewable", "Renewable, from the prefecture's own resources"),
                            ("non_renewable", "Non-FIT without a renewable designation"),
                            ("j_credit", "Renewable-power J-credit"),
                        ],
                        default="renewable",
                        max_length=30,
                        verbose_name="certificates promised",
                    ),
                ),
                (
                    "substitute_class",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("renewable", "Any renewable certificate"),
                            ("tracked_renewable", "Renewable, tracked"),
                            ("local_renewable", "Renewable, from the prefecture's own resources"),
                            ("non_renewable", "Non-FIT without a renewable designation"),
                            ("j_credit", "Renewable-power J-credit"),
                        ],
                        max_length=30,
                        verbose_name="substitute certificates",
                    ),
                ),
                (
                    "last_resort_class",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("renewable", "Any renewable certificate"),
                            ("tracked_renewable", "Renewable, tracked"),
                            ("local_renewable", "Renewable, from the prefecture's own resources"),
                            ("non_renewable", "Non-FIT without a renewable designation"),
                            ("j_credit", "Renewable-power J-credit"),
                        ],
                        max_length=30,
                        verbose_name="last-resort certificates",
                    ),
                ),
                (
                    "local_prefecture",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("北海道", "北海道"),
                            ("青森県", "青森県"),
                            ("岩手県", "岩手県"),
                            ("宮城県", "宮城県"),
                            ("秋田県", "秋田県"),
                            ("山形県", "山形県"),
                            ("福島県", "福島県"),
                            ("茨城県", "茨城県"),
                            ("栃木県", "栃木県"),
                            ("群馬県", "群馬県"),
                            ("埼玉県", "埼玉県"),
                            ("千葉県", "千葉県"),
                            ("東京都", "東京都"),
                            ("神奈川県", "神奈川県"),
                            ("新潟県", "新潟県"),
                            ("富山県", "富山県"),
                            ("石川県", "石川県"),
                            ("福井県", "福井県"),
                            ("山梨県", "山梨県"),
                            ("長野県", "長野県"),
                            ("岐阜県", "岐阜県"),
                            ("静岡県", "静岡県"),
                            ("愛知県", "愛知県"),
                            ("三重県", "三重県"),
                            ("滋賀県", "滋賀県"),
                            ("京都府", "京都府"),
                            ("大阪府", "大阪府"),
                            ("兵庫県", "兵庫県"),
                            ("奈良県", "奈良県"),
                            ("和歌山県", "和歌山県"),
                            ("鳥取県", "鳥取県"),
                            ("島根県", "島根県"),
                            ("岡山県", "岡山県"),
                            ("広島県", "広島県"),
                            ("山口県", "山口県"),
                            ("徳島県", "徳島県"),
                            ("香川県", "香川県"),
                            ("愛媛県", "愛媛県"),
                            ("高知県", "高知県"),
                            ("福岡県", "福岡県"),
                            ("佐賀県", "佐賀県"),
                            ("長崎県", "長崎県"),
                            ("熊本県", "熊本県"),
                            ("大分県", "大分県"),
                            ("宮崎県", "宮崎県"),
                            ("鹿児島県", "鹿児島県"),
                            ("沖縄県", "沖縄県"),
                        ],
                        max_length=4,
                        verbose_name="prefecture of local resources",
                    ),
                ),
                (
                    "takes_designations",
                    models.BooleanField(default=False, verbose_name="takes designations"),
                ),
                (
                    "shortfall_premium",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        help_text="Paid on top of the price for each kWh short. Empty if the plan never settles.",
                        max_digits=10,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="shortfall premium (yen/kWh)",
                    ),
                ),
                (
                    "start_rule",
                    models.CharField(
                        choices=[
                            ("as_agreed", "On the day agreed"),
                            (
                                "with_main_or_april",
                                "With a new main contract, else from an April cycle",
                            ),
                            (
                                "with_main_or_next_metering",
                                "With a new main contract, else on the first metering date after acceptance",
                            ),
                        ],
                        default="as_agreed",
                        max_length=30,
                        verbose_name="start of a contract",
                    ),
                ),
                (
                    "deferred_if_applied_by",
                    models.DateField(
                        blank=True,
                        help_text="Such an option starts with the bill of the month after the main contract.",
                        null=True,
                        verbose_name="starts a bill later if applied for by",
                    ),
                ),
                (
                    "term_rule",
                    models.CharField(
                        choices=[
                            ("main_contract", "That of the main contract"),
                            ("fiscal_year", "To 31 March, then a year at a time"),
                        ],
                        default="main_contract",
                        max_length=30,
                        verbose_name="contract term",
                    ),
                ),
                (
                    "request_window",
                    models.CharField(
                        choices=[
                            ("any_month", "Any month's metering date"),
                            ("april", "April's metering date only"),
                        ],
                        default="any_month",
                        max_length=30,
                        verbose_name="customers' requests take effect on",
                    ),
                ),
                (
                    "change_notice_days",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        default=0,
                        help_text="Empty if the plan takes no changes.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(730)],
                        verbose_name="days of notice for a change",
                    ),
                ),
                (
                    "change_needs_successor",
                    models.BooleanField(
                        default=False, verbose_name="any change moves to another plan"
                    ),
                ),
                (
                    "answer_days",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Counted from receipt. Empty if the terms set no deadline.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(730)],
                        verbose_name="days to answer a change",
                    ),
                ),
                (
                    "cancellation_notice_days",
                    models.PositiveSmallIntegerField(
                        default=0,
                        validators=[django.core.validators.MaxValueValidator(730)],
                        verbose_name="days of notice for cancellation",
                    ),
                ),
                (
                    "termination_notice_months",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="If empty, the days of notice apply to the retailer too.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(24)],
                        verbose_name="months of notice when the retailer cancels",
                    ),
                ),
                (
                    "termination_needs_ground",
                    models.BooleanField(
                        default=False, verbose_name="the retailer cancels only on a listed ground"
                    ),
                ),
                (
                    "non_renewal_notice_days",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Before the term's last day. Empty if it renews with the main contract.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(730)],
                        verbose_name="days of notice for non-renewal",
                    ),
                ),
                (
                    "revision_agreement_days",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Empty if the plan has no negotiated price revision.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(730)],
                        verbose_name="days before a revised price to agree on it",
                    ),
                ),
                (
                    "allows_suspension",
                    models.BooleanField(default=False, verbose_name="may be suspended"),
                ),
                (
                    "notifies_in_writing",
                    models.BooleanField(
                        default=False,
                        verbose_name="notifies price revisions and cancellations in writing",
                    ),
                ),
                (
                    "term_clause",
                    models.CharField(blank=True, max_length=200, verbose_name="clause on the term"),
                ),
                (
                    "change_clause",
                    models.CharField(blank=True, max_length=200, verbose_name="clause on changes"),
                ),
                (
                    "cancellation_clause",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="clause on cancellation"
                    ),
                ),
                (
                    "revision_clause",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="clause on price revisions"
                    ),
                ),
                (
                    "suspension_clause",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="clause on suspension"
                    ),
                ),
                (
                    "amendment_clause",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="clause on amending the terms"
                    ),
                ),
                (
                    "owes_renewal_notice",
                    models.BooleanField(
                        default=True, verbose_name="owes a notice of each new term"
                    ),
                ),
                (
                    "owes_attribute_notice",
                    models.BooleanField(default=False, verbose_name="owes an attribute notice"),
                ),
                (
                    "owes_balance_certificate",
                    models.BooleanField(default=False, verbose_name="owes a balance certificate"),
                ),
                (
                    "owes_price_announcement",
                    models.BooleanField(
                        default=False, verbose_name="announces next year's price in January"
                    ),
                ),
                (
                    "owes_composition_notice",
                    models.BooleanField(
                        default=False, verbose_name="owes a notice of certificate shares"
                    ),
                ),
                (
                    "owes_tax_change_notice",
                    models.BooleanField(
                        default=False, verbose_name="owes a notice when the tax rate changes"
                    ),
                ),
                (
                    "owes_disclosure",
                    models.BooleanField(default=True, verbose_name="has a public disclosure page"),
                ),
                (
                    "discloses_emission_factor",
                    models.BooleanField(
                        default=False, verbose_name="discloses the adjusted emission factor"
                    ),
                ),
                (
                    "notice_clause",
                    models.CharField(
                        blank=True, max_length=200, verbose_name="clause on yearly notices"
                    ),
                ),
            ],
            options={
                "verbose_name": "plan",
                "verbose_name_plural": "plans",
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Amendment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="amendments",
                        to="contracts.plan",
                        verbose_name="plan",
                    ),
                ),
                ("notified_on", models.DateField(verbose_name="date of the notice")),
                ("effective_on", models.DateField(verbose_name="effective date")),
                ("summary", models.CharField(max_length=200, verbose_name="what changes")),
                (
                    "details",
                    models.TextField(max_length=10000, verbose_name="details of the change"),
                ),
            ],
            options={
                "verbose_name": "amendment of the terms",
                "verbose_name_plural": "amendments of the terms",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("notified_on__lt", models.F("effective_on"))),
                        name="amendment_is_notified_beforehand",
                        violation_error_message="The notice must be dated before the effective date.",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="CertificateFee",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="certificate_fees",
                        to="contracts.plan",
                        verbose_name="plan",
                    ),
                ),
                ("starts_on", models.DateField(verbose_name="applies from")),
                ("yen", models.PositiveIntegerField(verbose_name="fee before tax (yen)")),
            ],
            options={
                "verbose_name": "certificate fee",
                "verbose_name_plural": "certificate fees",
                "ordering": ["plan_id", "-starts_on"],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("plan", "starts_on"), name="one_fee_per_plan_and_day"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Contract",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "number",
                    models.CharField(max_length=40, unique=True, verbose_name="contract number"),
                ),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="contracts",
                        to="contracts.customer",
                        verbose_name="customer",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="contracts",
                        to="contracts.site",
                        verbose_name="supply site",
                    ),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="contracts",
                        to="contracts.plan",
                        verbose_name="plan",
                    ),
                ),
                ("first_day", models.DateField(verbose_name="first day of the option")),
                (
                    "last_day",
                    models.DateField(blank=True, null=True, verbose_name="last day of the option"),
                ),
                (
                    "main_plan",
                    models.CharField(blank=True, max_length=100, verbose_name="main plan"),
                ),
                (
                    "main_term_last_day",
                    models.DateField(
                        blank=True,
                        help_text="If empty, the term runs yearly from the option's first day.",
                        null=True,
                        verbose_name="last day of the main contract's term",
                    ),
                ),
                (
                    "price_is_fixed",
                    models.BooleanField(
                        default=False,
                        help_text="The unit price in its terms applies, whatever the plan's price.",
                        verbose_name="price fixed against revisions",
                    ),
                ),
                (
                    "opts_out_of_settlement",
                    models.BooleanField(default=False, verbose_name="no shortfall settlement"),
                ),
                (
                    "change_notice_days",
                    models.PositiveSmallIntegerField(
                        blank=True, null=True, verbose_name="agreed days of notice for a change"
                    ),
                ),
                (
                    "cancellation_notice_days",
                    models.PositiveSmallIntegerField(
                        blank=True, null=True, verbose_name="agreed days of notice for cancellation"
                    ),
                ),
                (
                    "end_cause",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("cancellation", "Cancellation"),
                            ("non_renewal", "Non-renewal"),
                            ("plan_change", "Change of plan"),
                            ("main_contract", "End of the main contract"),
                            ("main_plan", "Main plan no longer eligible"),
                            ("entered", "Last day as entered"),
                        ],
                        db_default="",
                        default="",
                        editable=False,
                        max_length=20,
                        verbose_name="cause of the end",
                    ),
                ),
                ("entered_last_day", models.DateField(blank=True, editable=False, null=True)),
                (
                    "renews_on",
                    models.DateField(blank=True, db_index=True, editable=False, null=True),
                ),
            ],
            options={
                "verbose_name": "contract",
                "verbose_name_plural": "contracts",
                "permissions": [("end_contract", "Can record the end of a main contract or plan")],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            ("last_day__isnull", True),
                            ("last_day__gte", models.F("first_day")),
                            _connector="OR",
                        ),
                        name="contract_ends_after_it_starts",
                        violation_error_message="The last day is before the first.",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="EligibleMainPlan",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="eligible_main_plans",
                        to="contracts.plan",
                        verbose_name="plan",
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
                ("name", models.CharField(max_length=100, verbose_name="main plan")),
            ],
            options={
                "verbose_name": "eligible main plan",
                "verbose_name_plural": "eligible main plans",
                "ordering": ["plan_id", "area", "pk"],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("plan", "area", "name"), name="main_plan_listed_once"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="HistoricalAmendment",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("notified_on", models.DateField(verbose_name="date of the notice")),
                ("effective_on", models.DateField(verbose_name="effective date")),
                ("summary", models.CharField(max_length=200, verbose_name="what changes")),
                (
                    "details",
                    models.TextField(max_length=10000, verbose_name="details of the change"),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.plan",
                        verbose_name="plan",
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
                "verbose_name": "historical amendment of the terms",
                "verbose_name_plural": "historical amendments of the terms",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalCertificateFee",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("starts_on", models.DateField(verbose_name="applies from")),
                ("yen", models.PositiveIntegerField(verbose_name="fee before tax (yen)")),
                (
                    "plan",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.plan",
                        verbose_name="plan",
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
                "verbose_name": "historical certificate fee",
                "verbose_name_plural": "historical certificate fees",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalContract",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "number",
                    models.CharField(db_index=True, max_length=40, verbose_name="contract number"),
                ),
                ("first_day", models.DateField(verbose_name="first day of the option")),
                (
                    "last_day",
                    models.DateField(blank=True, null=True, verbose_name="last day of the option"),
                ),
                (
                    "main_plan",
                    models.CharField(blank=True, max_length=100, verbose_name="main plan"),
                ),
                (
                    "main_term_last_day",
                    models.DateField(
                        blank=True,
                        help_text="If empty, the term runs yearly from the option's first day.",
                        null=True,
                        verbose_name="last day of the main contract's term",
                    ),
                ),
                (
                    "price_is_fixed",
                    models.BooleanField(
                        default=False,
                        help_text="The unit price in its terms applies, whatever the plan's price.",
                        verbose_name="price fixed against revisions",
                    ),
                ),
                (
                    "opts_out_of_settlement",
                    models.BooleanField(default=False, verbose_name="no shortfall settlement"),
                ),
                (
                    "change_notice_days",
                    models.PositiveSmallIntegerField(
                        blank=True, null=True, verbose_name="agreed days of notice for a change"
                    ),
                ),
                (
                    "cancellation_notice_days",
                    models.PositiveSmallIntegerField(
                        blank=True, null=True, verbose_name="agreed days of notice for cancellation"
                    ),
                ),
                (
                    "end_cause",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("cancellation", "Cancellation"),
                            ("non_renewal", "Non-renewal"),
                            ("plan_change", "Change of plan"),
                            ("main_contract", "End of the main contract"),
                            ("main_plan", "Main plan no longer eligible"),
                            ("entered", "Last day as entered"),
                        ],
                        db_default="",
                        default="",
                        editable=False,
                        max_length=20,
                        verbose_name="cause of the end",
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
                    "site",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.site",
                        verbose_name="supply site",
                    ),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.plan",
                        verbose_name="plan",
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
                "verbose_name": "historical contract",
                "verbose_name_plural": "historical contracts",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalEligibleMainPlan",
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
                ("name", models.CharField(max_length=100, verbose_name="main plan")),
                (
                    "plan",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.plan",
                        verbose_name="plan",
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
                "verbose_name": "historical eligible main plan",
                "verbose_name_plural": "historical eligible main plans",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalPlanPrice",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("starts_on", models.DateField(verbose_name="applies from")),
                (
                    "unit_price",
                    models.DecimalField(
                        decimal_places=4,
                        max_digits=10,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="unit price (yen/kWh)",
                    ),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.plan",
                        verbose_name="plan",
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
                "verbose_name": "historical plan price",
                "verbose_name_plural": "historical plan prices",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="PlanPrice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="prices",
                        to="contracts.plan",
                        verbose_name="plan",
                    ),
                ),
                ("starts_on", models.DateField(verbose_name="applies from")),
                (
                    "unit_price",
                    models.DecimalField(
                        decimal_places=4,
                        max_digits=10,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="unit price (yen/kWh)",
                    ),
                ),
            ],
            options={
                "verbose_name": "plan price",
                "verbose_name_plural": "plan prices",
                "ordering": ["plan_id", "-starts_on"],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("plan", "starts_on"), name="one_price_per_plan_and_day"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="PriceRevision",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="price_revisions",
                        to="contracts.plan",
                        verbose_name="plan",
                    ),
                ),
                (
                    "ground",
                    models.CharField(
                        choices=[
                            (
                                "trading_rules",
                                "JEPX revised its rules for trading non-fossil value",
                            ),
                            ("price_limits", "JEPX changed its price limits for non-fossil value"),
                            ("procurement_cost", "The cost of procuring certificates has changed"),
                        ],
                        max_length=20,
                        verbose_name="ground for the revision",
                    ),
                ),
                (
                    "explanation",
                    models.TextField(
                        blank=True, max_length=2000, verbose_name="message to the customer"
                    ),
                ),
                ("notified_on", models.DateField(verbose_name="date of the notice")),
                ("starts_on", models.DateField(verbose_name="new price applies from")),
                ("agreement_due_on", models.DateField(blank=True, verbose_name="agreement due")),
                (
                    "unit_price",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=10,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                        verbose_name="new unit price (yen/kWh)",
                    ),
                ),
                (
                    "price_step",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        help_text="Instead of one new price. Negative for a reduction.",
                        max_digits=10,
                        null=True,
                        verbose_name="change to each price (yen/kWh)",
                    ),
                ),
            ],
            options={
                "verbose_name": "price revision",
                "verbose_name_plural": "price revisions",
                "default_permissions": ("view", "add"),
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("price_step__isnull", False), ("unit_price__isnull", True)),
                            models.Q(("price_step__isnull", True), ("unit_price__isnull", False)),
                            _connector="OR",
                        ),
                        name="revision_has_a_price_or_a_step",
                        violation_error_message="Enter either a new price or a change to each price.",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Application",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "ratio",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=7,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("100")),
                        ],
                        verbose_name="ratio (%)",
                    ),
                ),
                (
                    "fixed_kwh",
                    models.PositiveIntegerField(
                        blank=True, null=True, verbose_name="fixed volume (kWh)"
                    ),
                ),
                (
                    "minimum_kwh",
                    models.PositiveIntegerField(
                        blank=True, null=True, verbose_name="minimum-charge volume (kWh)"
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
                        verbose_name="unit price (yen/kWh)",
                    ),
                ),
                ("non_fit_only", models.BooleanField(default=False, verbose_name="non-FIT only")),
                (
                    "facility_code",
                    models.CharField(blank=True, max_length=40, verbose_name="named facility ID"),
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
                        verbose_name="designated source type",
                    ),
                ),
                (
                    "prefecture",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("北海道", "北海道"),
                            ("青森県", "青森県"),
                            ("岩手県", "岩手県"),
                            ("宮城県", "宮城県"),
                            ("秋田県", "秋田県"),
                            ("山形県", "山形県"),
                            ("福島県", "福島県"),
                            ("茨城県", "茨城県"),
                            ("栃木県", "栃木県"),
                            ("群馬県", "群馬県"),
                            ("埼玉県", "埼玉県"),
                            ("千葉県", "千葉県"),
                            ("東京都", "東京都"),
                            ("神奈川県", "神奈川県"),
                            ("新潟県", "新潟県"),
                            ("富山県", "富山県"),
                            ("石川県", "石川県"),
                            ("福井県", "福井県"),
                            ("山梨県", "山梨県"),
                            ("長野県", "長野県"),
                            ("岐阜県", "岐阜県"),
                            ("静岡県", "静岡県"),
                            ("愛知県", "愛知県"),
                            ("三重県", "三重県"),
                            ("滋賀県", "滋賀県"),
                            ("京都府", "京都府"),
                            ("大阪府", "大阪府"),
                            ("兵庫県", "兵庫県"),
                            ("奈良県", "奈良県"),
                            ("和歌山県", "和歌山県"),
                            ("鳥取県", "鳥取県"),
                            ("島根県", "島根県"),
                            ("岡山県", "岡山県"),
                            ("広島県", "広島県"),
                            ("山口県", "山口県"),
                            ("徳島県", "徳島県"),
                            ("香川県", "香川県"),
                            ("愛媛県", "愛媛県"),
                            ("高知県", "高知県"),
                            ("福岡県", "福岡県"),
                            ("佐賀県", "佐賀県"),
                            ("長崎県", "長崎県"),
                            ("熊本県", "熊本県"),
                            ("大分県", "大分県"),
                            ("宮崎県", "宮崎県"),
                            ("鹿児島県", "鹿児島県"),
                            ("沖縄県", "沖縄県"),
                        ],
                        max_length=4,
                        verbose_name="designated prefecture",
                    ),
                ),
                (
                    "max_facility_age",
                    models.PositiveSmallIntegerField(
                        blank=True, null=True, verbose_name="greatest facility age (years)"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("unanswered", "Unanswered"),
                            ("accepted", "Accepted"),
                            ("refused", "Refused"),
                            ("withdrawn", "Withdrawn"),
                            ("lapsed", "Lapsed"),
                        ],
                        default="unanswered",
                        max_length=12,
                        verbose_name="status",
                    ),
                ),
                (
                    "wished_on",
                    models.DateField(blank=True, null=True, verbose_name="wished-for date"),
                ),
                ("note", models.TextField(blank=True, max_length=2000, verbose_name="remarks")),
                (
                    "agreed_reason",
                    models.CharField(
                        blank=True, max_length=300, verbose_name="reason for the agreed date"
                    ),
                ),
                (
                    "answered_on",
                    models.DateField(blank=True, null=True, verbose_name="answered on"),
                ),
                (
                    "answer_note",
                    models.TextField(
                        blank=True, max_length=2000, verbose_name="message to the customer"
                    ),
                ),
                ("awaits_notice", models.BooleanField(default=False, editable=False)),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="applications",
                        to="contracts.customer",
                        verbose_name="customer",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="applications",
                        to="contracts.site",
                        verbose_name="supply site",
                    ),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="contracts.plan",
                        verbose_name="plan",
                    ),
                ),
                ("applied_on", models.DateField(verbose_name="applied on")),
                (
                    "main_plan",
                    models.CharField(blank=True, max_length=100, verbose_name="main plan"),
                ),
                (
                    "main_starts_on",
                    models.DateField(
                        blank=True,
                        help_text="Only if the main contract is concluded together with the option.",
                        null=True,
                        verbose_name="first day of a new main contract",
                    ),
                ),
                (
                    "main_term_last_day",
                    models.DateField(
                        blank=True, null=True, verbose_name="last day of the main contract's term"
                    ),
                ),
                (
                    "contract",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="application",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
            ],
            options={
                "verbose_name": "application",
                "verbose_name_plural": "applications",
                "permissions": [("answer_application", "Can answer applications")],
                "default_permissions": ("view", "add"),
                "indexes": [
                    models.Index(
                        condition=models.Q(("awaits_notice", True)),
                        fields=["id"],
                        name="application_awaits_notice",
                    )
                ],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("status", "unanswered")),
                        fields=("site",),
                        name="one_unanswered_application_per_site",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="ContractEvent",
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
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="events",
                        to="contracts.contract",
                    ),
                ),
                ("kind", models.CharField(max_length=30)),
                ("occurred_on", models.DateField()),
                (
                    "facts",
                    models.JSONField(
                        default=dict, encoder=django.core.serializers.json.DjangoJSONEncoder
                    ),
                ),
                ("recorded_at", models.DateTimeField(auto_now_add=True)),
                (
                    "recorded_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="ContractTerms",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "ratio",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=7,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("100")),
                        ],
                        verbose_name="ratio (%)",
                    ),
                ),
                (
                    "fixed_kwh",
                    models.PositiveIntegerField(
                        blank=True, null=True, verbose_name="fixed volume (kWh)"
                    ),
                ),
                (
                    "minimum_kwh",
                    models.PositiveIntegerField(
                        blank=True, null=True, verbose_name="minimum-charge volume (kWh)"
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
                        verbose_name="unit price (yen/kWh)",
                    ),
                ),
                ("non_fit_only", models.BooleanField(default=False, verbose_name="non-FIT only")),
                (
                    "facility_code",
                    models.CharField(blank=True, max_length=40, verbose_name="named facility ID"),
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
                        verbose_name="designated source type",
                    ),
                ),
                (
                    "prefecture",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("北海道", "北海道"),
                            ("青森県", "青森県"),
                            ("岩手県", "岩手県"),
                            ("宮城県", "宮城県"),
                            ("秋田県", "秋田県"),
                            ("山形県", "山形県"),
                            ("福島県", "福島県"),
                            ("茨城県", "茨城県"),
                            ("栃木県", "栃木県"),
                            ("群馬県", "群馬県"),
                            ("埼玉県", "埼玉県"),
                            ("千葉県", "千葉県"),
                            ("東京都", "東京都"),
                            ("神奈川県", "神奈川県"),
                            ("新潟県", "新潟県"),
                            ("富山県", "富山県"),
                            ("石川県", "石川県"),
                            ("福井県", "福井県"),
                            ("山梨県", "山梨県"),
                            ("長野県", "長野県"),
                            ("岐阜県", "岐阜県"),
                            ("静岡県", "静岡県"),
                            ("愛知県", "愛知県"),
                            ("三重県", "三重県"),
                            ("滋賀県", "滋賀県"),
                            ("京都府", "京都府"),
                            ("大阪府", "大阪府"),
                            ("兵庫県", "兵庫県"),
                            ("奈良県", "奈良県"),
                            ("和歌山県", "和歌山県"),
                            ("鳥取県", "鳥取県"),
                            ("島根県", "島根県"),
                            ("岡山県", "岡山県"),
                            ("広島県", "広島県"),
                            ("山口県", "山口県"),
                            ("徳島県", "徳島県"),
                            ("香川県", "香川県"),
                            ("愛媛県", "愛媛県"),
                            ("高知県", "高知県"),
                            ("福岡県", "福岡県"),
                            ("佐賀県", "佐賀県"),
                            ("長崎県", "長崎県"),
                            ("熊本県", "熊本県"),
                            ("大分県", "大分県"),
                            ("宮崎県", "宮崎県"),
                            ("鹿児島県", "鹿児島県"),
                            ("沖縄県", "沖縄県"),
                        ],
                        max_length=4,
                        verbose_name="designated prefecture",
                    ),
                ),
                (
                    "max_facility_age",
                    models.PositiveSmallIntegerField(
                        blank=True, null=True, verbose_name="greatest facility age (years)"
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="terms",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                ("starts_on", models.DateField(verbose_name="applies from")),
            ],
            options={
                "verbose_name": "contract terms",
                "verbose_name_plural": "versions of the terms",
                "ordering": ["contract_id", "starts_on"],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("contract", "starts_on"), name="one_version_per_day"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="HistoricalContractTerms",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "ratio",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=7,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("100")),
                        ],
                        verbose_name="ratio (%)",
                    ),
                ),
                (
                    "fixed_kwh",
                    models.PositiveIntegerField(
                        blank=True, null=True, verbose_name="fixed volume (kWh)"
                    ),
                ),
                (
                    "minimum_kwh",
                    models.PositiveIntegerField(
                        blank=True, null=True, verbose_name="minimum-charge volume (kWh)"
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
                        verbose_name="unit price (yen/kWh)",
                    ),
                ),
                ("non_fit_only", models.BooleanField(default=False, verbose_name="non-FIT only")),
                (
                    "facility_code",
                    models.CharField(blank=True, max_length=40, verbose_name="named facility ID"),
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
                        verbose_name="designated source type",
                    ),
                ),
                (
                    "prefecture",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("北海道", "北海道"),
                            ("青森県", "青森県"),
                            ("岩手県", "岩手県"),
                            ("宮城県", "宮城県"),
                            ("秋田県", "秋田県"),
                            ("山形県", "山形県"),
                            ("福島県", "福島県"),
                            ("茨城県", "茨城県"),
                            ("栃木県", "栃木県"),
                            ("群馬県", "群馬県"),
                            ("埼玉県", "埼玉県"),
                            ("千葉県", "千葉県"),
                            ("東京都", "東京都"),
                            ("神奈川県", "神奈川県"),
                            ("新潟県", "新潟県"),
                            ("富山県", "富山県"),
                            ("石川県", "石川県"),
                            ("福井県", "福井県"),
                            ("山梨県", "山梨県"),
                            ("長野県", "長野県"),
                            ("岐阜県", "岐阜県"),
                            ("静岡県", "静岡県"),
                            ("愛知県", "愛知県"),
                            ("三重県", "三重県"),
                            ("滋賀県", "滋賀県"),
                            ("京都府", "京都府"),
                            ("大阪府", "大阪府"),
                            ("兵庫県", "兵庫県"),
                            ("奈良県", "奈良県"),
                            ("和歌山県", "和歌山県"),
                            ("鳥取県", "鳥取県"),
                            ("島根県", "島根県"),
                            ("岡山県", "岡山県"),
                            ("広島県", "広島県"),
                            ("山口県", "山口県"),
                            ("徳島県", "徳島県"),
                            ("香川県", "香川県"),
                            ("愛媛県", "愛媛県"),
                            ("高知県", "高知県"),
                            ("福岡県", "福岡県"),
                            ("佐賀県", "佐賀県"),
                            ("長崎県", "長崎県"),
                            ("熊本県", "熊本県"),
                            ("大分県", "大分県"),
                            ("宮崎県", "宮崎県"),
                            ("鹿児島県", "鹿児島県"),
                            ("沖縄県", "沖縄県"),
                        ],
                        max_length=4,
                        verbose_name="designated prefecture",
                    ),
                ),
                (
                    "max_facility_age",
                    models.PositiveSmallIntegerField(
                        blank=True, null=True, verbose_name="greatest facility age (years)"
                    ),
                ),
                ("starts_on", models.DateField(verbose_name="applies from")),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="contract",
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
                "verbose_name": "historical contract terms",
                "verbose_name_plural": "historical versions of the terms",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalSuspension",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField(verbose_name="first day")),
                ("last_day", models.DateField(blank=True, null=True, verbose_name="last day")),
                ("reason", models.TextField(max_length=2000, verbose_name="reason")),
                ("notified_on", models.DateField(null=True, verbose_name="date of the notice")),
                (
                    "plan",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.plan",
                        verbose_name="plan",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        help_text="If empty, every contract on the plan.",
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="contract",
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
                "verbose_name": "historical suspension",
                "verbose_name_plural": "historical suspensions",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Renewal",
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
                        related_name="renewals",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                ("first_day", models.DateField(verbose_name="first day")),
                ("last_day", models.DateField(verbose_name="last day")),
                ("awaits_notice", models.BooleanField(default=False, editable=False)),
            ],
            options={
                "verbose_name": "renewal",
                "verbose_name_plural": "renewals",
                "default_permissions": (),
                "indexes": [
                    models.Index(
                        condition=models.Q(("awaits_notice", True)),
                        fields=["id"],
                        name="renewal_awaits_notice",
                    )
                ],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("contract", "first_day"), name="one_renewal_per_term"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Suspension",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="suspensions",
                        to="contracts.plan",
                        verbose_name="plan",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        help_text="If empty, every contract on the plan.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="suspensions",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                ("first_day", models.DateField(verbose_name="first day")),
                ("last_day", models.DateField(blank=True, null=True, verbose_name="last day")),
                ("reason", models.TextField(max_length=2000, verbose_name="reason")),
                ("notified_on", models.DateField(null=True, verbose_name="date of the notice")),
            ],
            options={
                "verbose_name": "suspension",
                "verbose_name_plural": "suspensions",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            ("last_day__isnull", True),
                            ("last_day__gte", models.F("first_day")),
                            _connector="OR",
                        ),
                        name="suspension_ends_after_it_starts",
                        violation_error_message="The last day is before the first.",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="PriceOffer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "revision",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="offers",
                        to="contracts.pricerevision",
                        verbose_name="price revision",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="price_offers",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                (
                    "old_price",
                    models.DecimalField(
                        decimal_places=4, max_digits=10, verbose_name="present price (yen/kWh)"
                    ),
                ),
                (
                    "new_price",
                    models.DecimalField(
                        decimal_places=4, max_digits=10, verbose_name="new unit price (yen/kWh)"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("notified", "Awaiting a reply"),
                            ("agreed", "Agreed"),
                            ("objected", "Objected"),
                            ("applied", "Applied without agreement"),
                            ("cancelled", "Contract cancelled"),
                            ("retracted", "Retracted"),
                        ],
                        default="notified",
                        max_length=12,
                        verbose_name="status",
                    ),
                ),
                ("replied_on", models.DateField(blank=True, null=True, verbose_name="replied on")),
                ("note", models.TextField(blank=True, max_length=2000, verbose_name="remarks")),
                (
                    "replaced",
                    models.JSONField(
                        blank=True,
                        default=dict,
                        editable=False,
                        encoder=django.core.serializers.json.DjangoJSONEncoder,
                    ),
                ),
                ("awaits_notice", models.BooleanField(default=True, editable=False)),
            ],
            options={
                "verbose_name": "reply to a price revision",
                "verbose_name_plural": "replies to price revisions",
                "permissions": [("answer_priceoffer", "Can record replies to price revisions")],
                "default_permissions": ("view",),
                "indexes": [
                    models.Index(fields=["status", "revision"], name="offer_by_status"),
                    models.Index(
                        condition=models.Q(("awaits_notice", True)),
                        fields=["id"],
                        name="offer_awaits_notice",
                    ),
                ],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("revision", "contract"), name="one_offer_per_revision"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="ContractRequest",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "ratio",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=7,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("100")),
                        ],
                        verbose_name="ratio (%)",
                    ),
                ),
                (
                    "fixed_kwh",
                    models.PositiveIntegerField(
                        blank=True, null=True, verbose_name="fixed volume (kWh)"
                    ),
                ),
                (
                    "minimum_kwh",
                    models.PositiveIntegerField(
                        blank=True, null=True, verbose_name="minimum-charge volume (kWh)"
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
                        verbose_name="unit price (yen/kWh)",
                    ),
                ),
                ("non_fit_only", models.BooleanField(default=False, verbose_name="non-FIT only")),
                (
                    "facility_code",
                    models.CharField(blank=True, max_length=40, verbose_name="named facility ID"),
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
                        verbose_name="designated source type",
                    ),
                ),
                (
                    "prefecture",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("北海道", "北海道"),
                            ("青森県", "青森県"),
                            ("岩手県", "岩手県"),
                            ("宮城県", "宮城県"),
                            ("秋田県", "秋田県"),
                            ("山形県", "山形県"),
                            ("福島県", "福島県"),
                            ("茨城県", "茨城県"),
                            ("栃木県", "栃木県"),
                            ("群馬県", "群馬県"),
                            ("埼玉県", "埼玉県"),
                            ("千葉県", "千葉県"),
                            ("東京都", "東京都"),
                            ("神奈川県", "神奈川県"),
                            ("新潟県", "新潟県"),
                            ("富山県", "富山県"),
                            ("石川県", "石川県"),
                            ("福井県", "福井県"),
                            ("山梨県", "山梨県"),
                            ("長野県", "長野県"),
                            ("岐阜県", "岐阜県"),
                            ("静岡県", "静岡県"),
                            ("愛知県", "愛知県"),
                            ("三重県", "三重県"),
                            ("滋賀県", "滋賀県"),
                            ("京都府", "京都府"),
                            ("大阪府", "大阪府"),
                            ("兵庫県", "兵庫県"),
                            ("奈良県", "奈良県"),
                            ("和歌山県", "和歌山県"),
                            ("鳥取県", "鳥取県"),
                            ("島根県", "島根県"),
                            ("岡山県", "岡山県"),
                            ("広島県", "広島県"),
                            ("山口県", "山口県"),
                            ("徳島県", "徳島県"),
                            ("香川県", "香川県"),
                            ("愛媛県", "愛媛県"),
                            ("高知県", "高知県"),
                            ("福岡県", "福岡県"),
                            ("佐賀県", "佐賀県"),
                            ("長崎県", "長崎県"),
                            ("熊本県", "熊本県"),
                            ("大分県", "大分県"),
                            ("宮崎県", "宮崎県"),
                            ("鹿児島県", "鹿児島県"),
                            ("沖縄県", "沖縄県"),
                        ],
                        max_length=4,
                        verbose_name="designated prefecture",
                    ),
                ),
                (
                    "max_facility_age",
                    models.PositiveSmallIntegerField(
                        blank=True, null=True, verbose_name="greatest facility age (years)"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("unanswered", "Unanswered"),
                            ("accepted", "Accepted"),
                            ("refused", "Refused"),
                            ("withdrawn", "Withdrawn"),
                            ("lapsed", "Lapsed"),
                        ],
                        default="unanswered",
                        max_length=12,
                        verbose_name="status",
                    ),
                ),
                (
                    "wished_on",
                    models.DateField(blank=True, null=True, verbose_name="wished-for date"),
                ),
                ("note", models.TextField(blank=True, max_length=2000, verbose_name="remarks")),
                (
                    "agreed_reason",
                    models.CharField(
                        blank=True, max_length=300, verbose_name="reason for the agreed date"
                    ),
                ),
                (
                    "answered_on",
                    models.DateField(blank=True, null=True, verbose_name="answered on"),
                ),
                (
                    "answer_note",
                    models.TextField(
                        blank=True, max_length=2000, verbose_name="message to the customer"
                    ),
                ),
                ("awaits_notice", models.BooleanField(default=False, editable=False)),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="requests",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("change", "Change"),
                            ("cancellation", "Cancellation"),
                            ("non_renewal", "Non-renewal"),
                        ],
                        max_length=12,
                        verbose_name="kind of request",
                    ),
                ),
                (
                    "requested_by",
                    models.CharField(
                        choices=[("customer", "The customer"), ("retailer", "The retailer")],
                        default="customer",
                        max_length=10,
                        verbose_name="requested by",
                    ),
                ),
                ("requested_on", models.DateField(verbose_name="requested on")),
                ("received_on", models.DateField(blank=True, verbose_name="received on")),
                ("effective_on", models.DateField(blank=True, verbose_name="effective date")),
                (
                    "answer_due_on",
                    models.DateField(blank=True, null=True, verbose_name="answer due"),
                ),
                (
                    "ground",
                    models.CharField(
                        blank=True,
                        choices=[
                            (
                                "procurement",
                                "Certificates are hard to procure, as when prices soar",
                            ),
                            ("wheeling_terms", "The grid operator's wheeling terms were revised"),
                            ("law", "Laws or regulations were amended"),
                        ],
                        max_length=20,
                        verbose_name="ground for cancelling",
                    ),
                ),
                (
                    "offer",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="cancellations",
                        to="contracts.priceoffer",
                        verbose_name="price revision",
                    ),
                ),
                (
                    "new_plan",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="contracts.plan",
                        verbose_name="new plan",
                    ),
                ),
                (
                    "replaces_designations",
                    models.BooleanField(default=False, verbose_name="replace the designations"),
                ),
                (
                    "successor",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="originating_request",
                        to="contracts.contract",
                        verbose_name="succeeding contract",
                    ),
                ),
                (
                    "replaced",
                    models.JSONField(
                        blank=True,
                        default=dict,
                        editable=False,
                        encoder=django.core.serializers.json.DjangoJSONEncoder,
                    ),
                ),
            ],
            options={
                "verbose_name": "change or cancellation request",
                "verbose_name_plural": "change and cancellation requests",
                "permissions": [
                    ("answer_contractrequest", "Can answer requests"),
                    ("terminate_contract", "Can cancel contracts for the retailer"),
                ],
                "default_permissions": ("view", "add"),
                "indexes": [
                    models.Index(fields=["status", "effective_on"], name="request_by_status"),
                    models.Index(
                        condition=models.Q(("awaits_notice", True)),
                        fields=["id"],
                        name="request_awaits_notice",
                    ),
                ],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("status__in", ("unanswered", "accepted"))),
                        fields=("contract", "kind", "requested_on"),
                        name="one_standing_request_per_day",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Ending",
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
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="endings",
                        to="contracts.contract",
                    ),
                ),
                (
                    "cause",
                    models.CharField(
                        choices=[
                            ("cancellation", "Cancellation"),
                            ("non_renewal", "Non-renewal"),
                            ("plan_change", "Change of plan"),
                            ("main_contract", "End of the main contract"),
                            ("main_plan", "Main plan no longer eligible"),
                            ("entered", "Last day as entered"),
                        ],
                        max_length=20,
                    ),
                ),
                ("last_day", models.DateField()),
                (
                    "request",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="ending",
                        to="contracts.contractrequest",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
    ]
