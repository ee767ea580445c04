"""Going through the review that a change to billed or told figures gets."""


def held_back(response):
    return response.context.get("held") if response.context else None


def post_reviewed(client, url, data=None, **options):
    """Posts, and confirms the review if one comes."""
    response = client.post(url, data, **options)
    if held := held_back(response):
        return client.post(url, {**(data or {}), "_reviewed": held.seal}, **options)
    return response
