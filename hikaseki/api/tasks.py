from celery import shared_task

from hikaseki.api._webhooks.delivering import start_deliveries


@shared_task(name="api.deliver_webhooks")
def _deliver_webhooks() -> None:
    start_deliveries()
