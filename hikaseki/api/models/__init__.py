from hikaseki.api.models._tokens import ApiToken, KeptAnswer
