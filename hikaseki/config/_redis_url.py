from urllib.parse import parse_qsl, urlencode, urlsplit


def verifying(url: str) -> str:
    """A Redis address under which Celery and the cache both check the certificate and its name.

    Celery checks nothing unless it is told to, and takes spellings that the cache does not.
    """
    if not url.lower().startswith("rediss:"):
        return url
    parts = urlsplit(url)
    options = dict(parse_qsl(parts.query))
    if options.get("ssl_cert_reqs", "").lower() in ("none", "cert_none"):
        options |= {"ssl_cert_reqs": "none", "ssl_check_hostname": "false"}
    else:
        options = {"ssl_check_hostname": "true", **options, "ssl_cert_reqs": "required"}
    return parts._replace(query=urlencode(options, safe="/")).geturl()
