"""Telling a webhook of each failure and alert, once."""

from collections.abc import Collection
from datetime import UTC, datetime
from urllib.parse import urlsplit

from assets.settings import settings_file
from assets.settings.operation import is_loopback
from assets.settings.settings_file import SettingsError
from warehouse import alerts
from warehouse.alerts import Alert, Kind
from warehouse.failures import Failure, Failures
from warehouse.files import digest
from warehouse.home import Home

_TIMEOUT_SECONDS = 10
_Body = dict[str, str | None]


def send_alerts(home: Home, unsent: Collection[Kind] = ()) -> list[str]:
    """Returns why any could not be sent. Those are tried again the next time."""
    if not (standing := _standing(home)):
        return []
    problems: dict[str, str] = {}
    with home.lock("webhook"):
        by_key = {digest(vars(own)): (own, webhook) for own, webhook in standing}
        before = home.alerts_sent.read() or []
        sent = [key for key in before if key in by_key]
        for key, (own, webhook) in by_key.items():
            body = _body(own)
            if key not in sent and webhook not in problems and body["kind"] not in unsent:
                if problem := _post(webhook, body):
                    what = "a failure" if isinstance(own, Failure) else "an alert"
                    problems[webhook] = f"alerts.webhook was not told of {what}: {problem}"
                else:
                    sent.append(key)
        if sent != before:
            home.alerts_sent.write(sent)
    return list(problems.values())


def _standing(home: Home) -> list[tuple[Failure | Alert, str]]:
    """Each with its webhook. Bad settings stop everything, and so are a failure."""
    every: list[Failure | Alert] = [*Failures(home).all(), *alerts.standing(home)]
    try:
        settings = settings_file.load(home)
        hooks = [settings.of(own.population or "").alerts.webhook for own in every]
    except SettingsError as error:
        changed = home.settings if home.settings.exists() else home.root
        when = datetime.fromtimestamp(int(changed.stat().st_mtime), UTC).isoformat()
        every.append(Failure("build", None, home.settings.name, str(error), failed_at=when))
        hooks = [settings_file.webhook_in_spite_of_faults(home)] * len(every)
    return [(own, hook) for own, hook in zip(every, hooks, strict=True) if hook]


def _body(own: Failure | Alert) -> _Body:
    """An alert has a failure's keys, so that a program written for those can take it."""
    body: _Body = {"population": own.population or None, "message": own.message}
    if isinstance(own, Alert):
        text = f"mortcore alert{f' ({own.population})' * bool(own.population)}: {own.message}"
        return {"text": text, **body, "kind": own.kind, "asset": "", "failed_at": own.since}
    subject = f"{own.population}, {own.asset}" if own.population else own.asset
    text = f"mortcore failed ({subject}): {own.message}"
    return {"text": text, **body, "kind": "failure", "asset": own.asset, "failed_at": own.failed_at}


def _post(webhook: str, body: _Body) -> str | None:
    """No message has the address, which is often a secret."""
    import requests

    try:
        with requests.Session() as session:
            session.trust_env = not is_loopback(urlsplit(webhook).hostname)
            status = session.post(
                webhook, json=body, timeout=_TIMEOUT_SECONDS, allow_redirects=False
            ).status_code
    except requests.RequestException:
        return "it cannot be reached"
    return None if 200 <= status < 300 else f"it answered with status {status}"
