from decimal import Decimal

import django.core.validators
import django.db.models.deletion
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
            name="Notice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("serial", models.PositiveBigIntegerField(unique=True)),
                (
                    "number",
                    models.CharField(max_length=20, unique=True, verbose_name="notice number"),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("attributes", "Attribute notice"),
                            ("balance_certificate", "Balance certificate"),
                            ("price_announcement", "Price announcement"),
                            ("price_revision", "Price revision notice"),
                            ("shortfall", "Shortfall notice"),
                            ("settlement", "Settlement notice"),
                            ("renewal", "Renewal notice"),
                            ("answer", "Answer to a request"),
                            ("composition", "Notice of certificate shares"),
                            ("terms_change", "Notice of changed terms"),
                            ("suspension", "Suspension notice"),
                            ("termination", "Termination notice"),
                        ],
                        max_length=30,
                        verbose_name="kind of notice",
                    ),
                ),
                ("subject", models.CharField(max_length=120)),
                ("version", models.PositiveSmallIntegerField(default=1, verbose_name="version")),
                (
                    "replaces",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="replaced_by",
                        to="notices.notice",
                        verbose_name="replaces",
                    ),
                ),
                (
                    "plan",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="notices",
                        to="contracts.plan",
                        verbose_name="plan",
                    ),
                ),
                ("year", models.PositiveSmallIntegerField(verbose_name="fiscal year")),
                (
                    "customer",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="notices",
                        to="contracts.customer",
                        verbose_name="customer",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="notices",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                ("title", models.CharField(max_length=200, verbose_name="title")),
                ("issued_on", models.DateField(db_index=True, verbose_name="issued on")),
                (
                    "issued_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="issued by",
                    ),
                ),
                (
                    "is_public",
                    models.BooleanField(default=False, verbose_name="on the public page"),
                ),
                ("in_writing", models.BooleanField(default=False, verbose_name="owed in writing")),
                ("content", models.JSONField()),
                ("fingerprint", models.CharField(max_length=64)),
                ("token", models.CharField(max_length=32, unique=True)),
                (
                    "file",
                    models.FileField(blank=True, max_length=200, upload_to="", verbose_name="PDF"),
                ),
                ("sha256", models.CharField(blank=True, max_length=64, verbose_name="SHA-256")),
            ],
            options={
                "verbose_name": "notice",
                "verbose_name_plural": "notices",
                "permissions": [
                    ("issue_notices", "Can issue notices"),
                    ("attach_to_notice", "Can attach the exchange's certificate to a notice"),
                ],
                "abstract": False,
                "default_permissions": ("view",),
                "indexes": [
                    models.Index(fields=["plan", "kind", "year"], name="notices_by_plan_and_year")
                ],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("kind", "subject", "version"),
                        name="one_notice_per_subject_and_version",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("replaces__isnull", True), ("version", 1)),
                            models.Q(("replaces__isnull", False), ("version__gt", 1)),
                            _connector="OR",
                        ),
                        name="only_a_first_version_replaces_nothing",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="PrintBatch",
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
                ("made_on", models.DateField(verbose_name="made on")),
                (
                    "made_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="made by",
                    ),
                ),
                ("letter_count", models.PositiveIntegerField(verbose_name="letters")),
                ("file", models.FileField(max_length=200, upload_to="", verbose_name="PDF")),
                ("sha256", models.CharField(max_length=64, verbose_name="SHA-256")),
                ("posted_on", models.DateField(null=True, verbose_name="posted on")),
                (
                    "posted_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="posting recorded by",
                    ),
                ),
            ],
            options={
                "verbose_name": "print batch",
                "verbose_name_plural": "print batches",
                "permissions": [
                    ("post_notices", "Can make print batches and record their posting")
                ],
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Disclosure",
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
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="disclosures",
                        to="contracts.plan",
                        verbose_name="plan",
                    ),
                ),
                (
                    "year",
                    models.PositiveSmallIntegerField(
                        validators=[
                            django.core.validators.MinValueValidator(1900),
                            django.core.validators.MaxValueValidator(2199),
                        ],
                        verbose_name="plan year",
                    ),
                ),
                (
                    "emission_factor",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        help_text="The year's actual figure. 0.000434 t-CO2/kWh is written 0.434.",
                        max_digits=5,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("2")),
                        ],
                        verbose_name="adjusted emission factor (kg-CO2/kWh)",
                    ),
                ),
                (
                    "note",
                    models.TextField(
                        blank=True,
                        help_text="For example, how FIT electricity is funded, or what “other” holds.",
                        max_length=2000,
                        verbose_name="note for the public page",
                    ),
                ),
            ],
            options={
                "verbose_name": "disclosure",
                "verbose_name_plural": "disclosures",
                "ordering": ["-year", "plan_id"],
                "constraints": [
                    models.UniqueConstraint(fields=("plan", "year"), name="one_disclosure_per_year")
                ],
            },
        ),
        migrations.CreateModel(
            name="HistoricalDisclosure",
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
                        verbose_name="plan year",
                    ),
                ),
                (
                    "emission_factor",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        help_text="The year's actual figure. 0.000434 t-CO2/kWh is written 0.434.",
                        max_digits=5,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("2")),
                        ],
                        verbose_name="adjusted emission factor (kg-CO2/kWh)",
                    ),
                ),
                (
                    "note",
                    models.TextField(
                        blank=True,
                        help_text="For example, how FIT electricity is funded, or what “other” holds.",
                        max_length=2000,
                        verbose_name="note for the public page",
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
                "verbose_name": "historical disclosure",
                "verbose_name_plural": "historical disclosures",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalLetterhead",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "company_name",
                    models.CharField(
                        blank=True,
                        help_text="If empty, the retailer's name.",
                        max_length=200,
                        verbose_name="company name",
                    ),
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
                (
                    "registration_number",
                    models.CharField(
                        blank=True, max_length=20, verbose_name="retail licence number"
                    ),
                ),
                (
                    "department",
                    models.CharField(
                        blank=True, max_length=100, verbose_name="department to contact"
                    ),
                ),
                ("phone", models.CharField(blank=True, max_length=100, verbose_name="telephone")),
                (
                    "email",
                    models.EmailField(
                        blank=True,
                        help_text="Replies to mail go here.",
                        max_length=254,
                        verbose_name="mail address for enquiries",
                    ),
                ),
                (
                    "sender_email",
                    models.EmailField(
                        blank=True,
                        help_text="If empty, the installation's. The mail server must be allowed to use it.",
                        max_length=254,
                        verbose_name="sender's mail address",
                    ),
                ),
                (
                    "covering_text",
                    models.TextField(
                        blank=True,
                        default="平素は格別のご高配を賜り、厚く御礼申し上げます。",
                        help_text="Opens every notice and its mail.",
                        max_length=1000,
                        verbose_name="covering text",
                    ),
                ),
                (
                    "attaches_pdf",
                    models.BooleanField(
                        default=True,
                        help_text="If not, the mail only points to the portal.",
                        verbose_name="attach the PDF to the mail",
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
                "verbose_name": "historical letterhead",
                "verbose_name_plural": "historical letterheads",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Letterhead",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "retailer",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="letterhead",
                        to="contracts.retailer",
                        verbose_name="retailer",
                    ),
                ),
                (
                    "company_name",
                    models.CharField(
                        blank=True,
                        help_text="If empty, the retailer's name.",
                        max_length=200,
                        verbose_name="company name",
                    ),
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
                (
                    "registration_number",
                    models.CharField(
                        blank=True, max_length=20, verbose_name="retail licence number"
                    ),
                ),
                (
                    "department",
                    models.CharField(
                        blank=True, max_length=100, verbose_name="department to contact"
                    ),
                ),
                ("phone", models.CharField(blank=True, max_length=100, verbose_name="telephone")),
                (
                    "email",
                    models.EmailField(
                        blank=True,
                        help_text="Replies to mail go here.",
                        max_length=254,
                        verbose_name="mail address for enquiries",
                    ),
                ),
                (
                    "sender_email",
                    models.EmailField(
                        blank=True,
                        help_text="If empty, the installation's. The mail server must be allowed to use it.",
                        max_length=254,
                        verbose_name="sender's mail address",
                    ),
                ),
                (
                    "covering_text",
                    models.TextField(
                        blank=True,
                        default="平素は格別のご高配を賜り、厚く御礼申し上げます。",
                        help_text="Opens every notice and its mail.",
                        max_length=1000,
                        verbose_name="covering text",
                    ),
                ),
                (
                    "attaches_pdf",
                    models.BooleanField(
                        default=True,
                        help_text="If not, the mail only points to the portal.",
                        verbose_name="attach the PDF to the mail",
                    ),
                ),
            ],
            options={
                "verbose_name": "letterhead",
                "verbose_name_plural": "letterheads",
                "ordering": ["retailer_id"],
                "default_permissions": ("add", "change", "view"),
            },
        ),
        migrations.CreateModel(
            name="QueuedBasis",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("attributes", "Attribute notice"),
                            ("balance_certificate", "Balance certificate"),
                            ("price_announcement", "Price announcement"),
                            ("price_revision", "Price revision notice"),
                            ("shortfall", "Shortfall notice"),
                            ("settlement", "Settlement notice"),
                            ("renewal", "Renewal notice"),
                            ("answer", "Answer to a request"),
                            ("composition", "Notice of certificate shares"),
                            ("terms_change", "Notice of changed terms"),
                            ("suspension", "Suspension notice"),
                            ("termination", "Termination notice"),
                        ],
                        max_length=30,
                    ),
                ),
                ("key", models.CharField(max_length=120)),
                ("basis", models.TextField()),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(fields=("kind", "key"), name="one_basis_per_group")
                ],
            },
        ),
        migrations.CreateModel(
            name="QueuedSubject",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("attributes", "Attribute notice"),
                            ("balance_certificate", "Balance certificate"),
                            ("price_announcement", "Price announcement"),
                            ("price_revision", "Price revision notice"),
                            ("shortfall", "Shortfall notice"),
                            ("settlement", "Settlement notice"),
                            ("renewal", "Renewal notice"),
                            ("answer", "Answer to a request"),
                            ("composition", "Notice of certificate shares"),
                            ("terms_change", "Notice of changed terms"),
                            ("suspension", "Suspension notice"),
                            ("termination", "Termination notice"),
                        ],
                        max_length=30,
                        verbose_name="kind of notice",
                    ),
                ),
                ("key", models.CharField(max_length=120)),
                ("subject_id", models.BigIntegerField()),
                ("error", models.TextField(blank=True, db_default="", verbose_name="last error")),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("kind", "key", "subject_id"), name="subject_queued_once"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Attachment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "notice",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="attachments",
                        to="notices.notice",
                        verbose_name="notice",
                    ),
                ),
                ("name", models.CharField(max_length=255, verbose_name="file name")),
                ("file", models.FileField(max_length=200, upload_to="", verbose_name="PDF")),
                ("sha256", models.CharField(max_length=64, verbose_name="SHA-256")),
                (
                    "attached_at",
                    models.DateTimeField(auto_now_add=True, verbose_name="attached at"),
                ),
                (
                    "attached_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="attached by",
                    ),
                ),
            ],
            options={
                "verbose_name": "attachment",
                "verbose_name_plural": "attachments",
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="QueuedFile",
            fields=[
                (
                    "notice",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="notices.notice",
                    ),
                ),
                ("error", models.TextField(blank=True, db_default="", verbose_name="last error")),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Delivery",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "notice",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deliveries",
                        to="notices.notice",
                        verbose_name="notice",
                    ),
                ),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deliveries",
                        to="contracts.customer",
                        verbose_name="customer",
                    ),
                ),
                ("added_on", models.DateField(verbose_name="in the portal since")),
                ("opened_at", models.DateTimeField(null=True, verbose_name="first opened at")),
                (
                    "mail_status",
                    models.CharField(
                        choices=[
                            ("none", "No address"),
                            ("waiting", "Waiting"),
                            ("sent", "Sent"),
                            ("failed", "Failed"),
                            ("replaced", "Replaced before it went"),
                        ],
                        max_length=10,
                        verbose_name="mail",
                    ),
                ),
                (
                    "mailed_to",
                    models.CharField(
                        blank=True, db_default="", max_length=254, verbose_name="mailed to"
                    ),
                ),
                ("mailed_at", models.DateTimeField(null=True, verbose_name="mailed at")),
                (
                    "attempts",
                    models.PositiveSmallIntegerField(db_default=0, verbose_name="attempts"),
                ),
                ("retry_at", models.DateTimeField(null=True, verbose_name="next attempt")),
                ("error", models.TextField(blank=True, db_default="", verbose_name="last error")),
                (
                    "post_status",
                    models.CharField(
                        choices=[
                            ("none", "Not needed"),
                            ("waiting", "To be printed"),
                            ("printed", "In a print batch"),
                            ("posted", "Posted"),
                            ("replaced", "Replaced before it went"),
                        ],
                        max_length=10,
                        verbose_name="post",
                    ),
                ),
                (
                    "posted_to",
                    models.TextField(blank=True, db_default="", verbose_name="posted to"),
                ),
                (
                    "print_batch",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deliveries",
                        to="notices.printbatch",
                        verbose_name="print batch",
                    ),
                ),
            ],
            options={
                "verbose_name": "delivery",
                "verbose_name_plural": "deliveries",
                "permissions": [("resend_mail", "Can send a notice's mail again")],
                "default_permissions": ("view",),
                "indexes": [
                    models.Index(
                        condition=models.Q(("mail_status", "waiting")),
                        fields=["id"],
                        name="mail_waiting",
                    ),
                    models.Index(
                        condition=models.Q(
                            ("mail_status", "waiting"), models.Q(("error", ""), _negated=True)
                        ),
                        fields=["id"],
                        name="mail_retried",
                    ),
                    models.Index(
                        condition=models.Q(("mail_status", "failed")),
                        fields=["id"],
                        name="mail_failed",
                    ),
                    models.Index(
                        condition=models.Q(("post_status", "waiting")),
                        fields=["id"],
                        name="post_waiting",
                    ),
                    models.Index(
                        condition=models.Q(("print_batch__isnull", False)),
                        fields=["print_batch"],
                        name="deliveries_by_batch",
                    ),
                ],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("notice", "customer"), name="one_delivery_per_recipient"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="HistoricalPlannedCertificateShare",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "use",
                    models.CharField(
                        choices=[
                            ("renewable", "Non-fossil certificates, renewable"),
                            ("non_renewable", "Non-fossil certificates, not designated renewable"),
                            ("j_credit", "Renewable-power J-credit"),
                            ("none", "No certificate"),
                        ],
                        max_length=20,
                        verbose_name="certificates used",
                    ),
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
                (
                    "percent",
                    models.DecimalField(
                        decimal_places=2,
                        max_digits=5,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("100")),
                        ],
                        verbose_name="planned (%)",
                    ),
                ),
                (
                    "disclosure",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="notices.disclosure",
                        verbose_name="disclosure",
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
                "verbose_name": "historical planned share of certificates",
                "verbose_name_plural": "historical planned use of certificates",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalPowerMixShare",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "source",
                    models.CharField(
                        choices=[
                            ("lng", "LNG-fired"),
                            ("coal", "Coal-fired"),
                            ("oil", "Oil-fired"),
                            ("nuclear", "Nuclear"),
                            ("large_hydro", "Large hydro"),
                            ("renewable", "Renewables other than FIT"),
                            ("fit", "FIT electricity"),
                            ("exchange", "Wholesale exchange"),
                            ("other", "Other"),
                        ],
                        max_length=20,
                        verbose_name="power source",
                    ),
                ),
                (
                    "planned_percent",
                    models.DecimalField(
                        blank=True,
                        decimal_places=2,
                        max_digits=5,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("100")),
                        ],
                        verbose_name="planned (%)",
                    ),
                ),
                (
                    "actual_percent",
                    models.DecimalField(
                        blank=True,
                        decimal_places=2,
                        max_digits=5,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("100")),
                        ],
                        verbose_name="actual (%)",
                    ),
                ),
                (
                    "disclosure",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="notices.disclosure",
                        verbose_name="disclosure",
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
                "verbose_name": "historical share of the power mix",
                "verbose_name_plural": "historical power mix",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="PlannedCertificateShare",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "disclosure",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="planned_certificates",
                        to="notices.disclosure",
                        verbose_name="disclosure",
                    ),
                ),
                (
                    "use",
                    models.CharField(
                        choices=[
                            ("renewable", "Non-fossil certificates, renewable"),
                            ("non_renewable", "Non-fossil certificates, not designated renewable"),
                            ("j_credit", "Renewable-power J-credit"),
                            ("none", "No certificate"),
                        ],
                        max_length=20,
                        verbose_name="certificates used",
                    ),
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
                (
                    "percent",
                    models.DecimalField(
                        decimal_places=2,
                        max_digits=5,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("100")),
                        ],
                        verbose_name="planned (%)",
                    ),
                ),
            ],
            options={
                "verbose_name": "planned share of certificates",
                "verbose_name_plural": "planned use of certificates",
                "constraints": [
                    models.UniqueConstraint(
                        fields=("disclosure", "use", "source_type"),
                        name="one_planned_share_per_kind",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="PowerMixShare",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "disclosure",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="power_mix",
                        to="notices.disclosure",
                        verbose_name="disclosure",
                    ),
                ),
                (
                    "source",
                    models.CharField(
                        choices=[
                            ("lng", "LNG-fired"),
                            ("coal", "Coal-fired"),
                            ("oil", "Oil-fired"),
                            ("nuclear", "Nuclear"),
                            ("large_hydro", "Large hydro"),
                            ("renewable", "Renewables other than FIT"),
                            ("fit", "FIT electricity"),
                            ("exchange", "Wholesale exchange"),
                            ("other", "Other"),
                        ],
                        max_length=20,
                        verbose_name="power source",
                    ),
                ),
                (
                    "planned_percent",
                    models.DecimalField(
                        blank=True,
                        decimal_places=2,
                        max_digits=5,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("100")),
                        ],
                        verbose_name="planned (%)",
                    ),
                ),
                (
                    "actual_percent",
                    models.DecimalField(
                        blank=True,
                        decimal_places=2,
                        max_digits=5,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("100")),
                        ],
                        verbose_name="actual (%)",
                    ),
                ),
            ],
            options={
                "verbose_name": "share of the power mix",
                "verbose_name_plural": "power mix",
                "constraints": [
                    models.UniqueConstraint(
                        fields=("disclosure", "source"), name="one_share_per_source"
                    )
                ],
            },
        ),
    ]
