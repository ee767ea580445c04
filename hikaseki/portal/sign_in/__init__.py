"""How django-allauth is fitted to both sites."""
