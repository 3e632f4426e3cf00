"""Telling a webhook of each failure, once."""

from dataclasses import asdict
from urllib.parse import urlsplit

import requests

from assets.operation_settings import is_loopback
from assets.settings_file import SettingsFile
from warehouse.failures import Failure, Failures
from warehouse.files import digest, read_json, write_json
from warehouse.home import Home

_TIMEOUT_SECONDS = 10


def send_alerts(home: Home, settings: SettingsFile) -> list[str]:
    """Returns why any could not be sent. Those are tried again the next time."""
    if not any(own.alerts.webhook for own in settings.all()):
        return []
    problems: dict[str, str] = {}
    with home.lock("alerts"):
        standing = {_key(failure): failure for failure in Failures(home).all()}
        before = read_json(home.alert_ledger) or []
        sent = [key for key in before if key in standing]
        for key, failure in standing.items():
            webhook = settings.of(failure.population or "").alerts.webhook
            if webhook and key not in sent and webhook not in problems:
                if problem := _post(webhook, failure):
                    problems[webhook] = f"alerts.webhook was not told of a failure: {problem}"
                else:
                    sent.append(key)
        if sent != before:
            write_json(home.alert_ledger, sent)
    return list(problems.values())


def _key(failure: Failure) -> str:
    return digest(asdict(failure) | {"failed_at": None})


def _post(webhook: str, failure: Failure) -> str | None:
    """No message has the address, which is often a secret."""
    fields = ("population", "asset", "message", "failed_at")
    subject = f"{failure.population}, {failure.asset}" if failure.population else failure.asset
    body = {"text": f"mortcore failed ({subject}): {failure.message}"}
    body |= {name: getattr(failure, name) for name in fields}
    try:
        with requests.Session() as session:
            session.trust_env = not is_loopback(urlsplit(webhook).hostname)
            status = session.post(
                webhook, json=body, timeout=_TIMEOUT_SECONDS, allow_redirects=False
            ).status_code
    except requests.RequestException:
        return "it cannot be reached"
    return None if 200 <= status < 300 else f"it answered with status {status}"
