"""What spans the apps for staff: home page, search, due jobs, ledger check, demo."""
