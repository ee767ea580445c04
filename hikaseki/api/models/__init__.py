from hikaseki.api.models._tokens import ApiToken, KeptAnswer
from hikaseki.api.models._webhooks import Webhook, WebhookDelivery
