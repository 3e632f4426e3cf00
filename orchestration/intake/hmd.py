"""A client for the Human Mortality Database's site, which makes one request at a time."""

import os
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from html.parser import HTMLParser
from typing import TypeVar
from urllib.parse import quote, urljoin, urlsplit

from assets.settings.operation import is_loopback
from mortcore.readers.formats.files import MAX_BYTES, RawFile

FILES = {"deaths": "Deaths_1x1.txt", "exposure": "Exposures_1x1.txt"}
NO_LOGIN = "HMD_EMAIL and HMD_PASSWORD are not both set in the environment"
_LOGIN, _TOKEN, _COOKIE = "/Account/Login", "__RequestVerificationToken", "Authorization"
_FIRST_PAUSE_SECONDS = 1.0
_LONGEST_PAUSE_SECONDS = 600
#: A whole answer may take this many time-outs, so that a trickle cannot hold a run for ever.
_TIMEOUTS_PER_ANSWER = 10
_MOST_REDIRECTS = 8
_AGREEMENT = re.compile("agree|terms|consent", re.IGNORECASE)
_USUAL_PORT = {"http": ":80", "https": ":443"}
_Result = TypeVar("_Result")


class HmdError(RuntimeError):
    """`lasting`: asking again would not help. `general`: nor would asking for another country."""

    def __init__(self, message: str, lasting: bool = False, general: bool = False) -> None:
        super().__init__(message)
        self.lasting, self.general = lasting, general


class Passing(Exception):
    """A fault that another attempt may not meet."""

    def __init__(self, message: str, pause: float = 0) -> None:
        super().__init__(message)
        self.pause = pause


@dataclass(frozen=True)
class Login:
    email: str = field(repr=False)
    password: str = field(repr=False)

    @classmethod
    def from_environment(cls) -> "Login | None":
        email, password = os.environ.get("HMD_EMAIL", "").strip(), os.environ.get("HMD_PASSWORD")
        return cls(email, password) if email and password else None


@dataclass(frozen=True)
class _Answer:
    status: int
    body: bytes
    #: Whether the server said where the body ends, so that a cut would have been noticed.
    is_framed: bool
    #: Where it came from in the end, and where it points on to, if it is a redirect.
    address: str
    location: str | None


class Client:
    def __init__(self, address: str, login: Login, timeout: float, retries: int) -> None:
        # Every build defines the download, and few make one.
        import requests

        self._address, self._login = address, login
        self._timeout, self._retries = timeout, retries
        self._session = requests.Session()
        # A proxy would see the password of a plain connection, which only loopback may have.
        self._session.trust_env = not is_loopback(urlsplit(address).hostname)
        self._is_logged_in = False

    def close(self) -> None:
        self._session.close()

    def download(self, country: str, use: Callable[[dict[str, RawFile]], _Result]) -> _Result:
        """What `use` makes of both files. It raises `Passing` to have them fetched again."""
        if not self._is_logged_in:
            self._log_in()
        return self._retrying(lambda: use({role: self._file(country, role) for role in FILES}))

    def _file(self, country: str, role: str) -> RawFile:
        path = f"/File/GetDocument/hmd.v6/{quote(country)}/STATS/{FILES[role]}"
        name, answer = self._address + path, self._request("GET", path)
        if _asks_for_login(answer):
            self._log_in()
            if _asks_for_login(answer := self._request("GET", path)):
                raise HmdError(f"{name}: is refused even after a new login")
        if answer.address != name and _AGREEMENT.search(urlsplit(answer.address).path):
            raise _needs_the_user(answer)
        if answer.status == 404:
            raise HmdError(f"{name}: is not there: is {country} one of HMD's codes?", lasting=True)
        if answer.status != 200:
            raise HmdError(f"{name}: was answered with status {answer.status}")
        if _is_page(answer.body):
            raise Passing(f"{name}: came as a web page, and not as data")
        if not answer.is_framed and not answer.body.endswith(b"\n"):
            raise Passing(f"{name}: was cut off")
        return RawFile(name, answer.body)

    def _log_in(self) -> None:
        try:
            self._retrying(self._send_login)
        except HmdError as error:
            raise HmdError(f"cannot log in: {error}", error.lasting, general=True) from None

    def _send_login(self) -> None:
        self._session.cookies.clear()
        page = self._request("GET", _LOGIN)
        if not (token := _Form(page.body).fields.get(_TOKEN)):
            if _AGREEMENT.search(urlsplit(page.address).path):
                raise _needs_the_user(page)
            raise Passing(f"{self._address}{_LOGIN}: has no login form of the kind expected")
        form = {"Email": self._login.email, "Password": self._login.password, _TOKEN: token}
        answer = self._request("POST", page.address, form)
        self._is_logged_in = self._has_session()
        if not self._is_logged_in:
            if answer.address != page.address and not _asks_for_login(answer):
                raise _needs_the_user(answer)
            # Trying a wrong password again and again could lock the account.
            raise HmdError(
                f"{self._address} did not accept HMD_EMAIL and HMD_PASSWORD "
                f"(status {answer.status})",
                lasting=True,
            )

    def _has_session(self) -> bool:
        return any(cookie.name == _COOKIE for cookie in self._session.cookies)

    def _retrying(self, attempt: Callable[[], _Result]) -> _Result:
        failed = 0
        while True:
            try:
                return attempt()
            except Passing as fault:
                failed += 1
                if fault.pause > _LONGEST_PAUSE_SECONDS:
                    message = f"{fault}, and asks for a pause of {fault.pause:,.0f} s"
                    raise HmdError(message, general=True) from None
                if failed > self._retries:
                    message = f"{fault} (after {failed} attempt{'s' * (failed > 1)})"
                    raise HmdError(message, general=bool(fault.pause)) from None
                time.sleep(max(fault.pause, _FIRST_PAUSE_SECONDS * 2 ** (failed - 1)))

    def _request(self, method: str, path: str, form: dict[str, str] | None = None) -> _Answer:
        """Follows redirects within the site. No other gets the login or the session's cookie."""
        address = path if "://" in path else self._address + path
        for _ in range(_MOST_REDIRECTS):
            answer = self._ask(method, address, form)
            # Where a login that has succeeded leads is of no interest.
            if answer.location is None or (form and self._has_session()):
                return answer
            if _site(target := answer.location) != _site(address):
                raise HmdError(
                    f"{address}: redirects to another site, {_site(target)}, which is not given "
                    "the login: if HMD has moved there, set hmd.address",
                    lasting=True,
                    general=True,
                )
            address = target
            method, form = (method, form) if answer.status in (307, 308) else ("GET", None)
        raise HmdError(f"{address}: redirects without end")

    def _ask(self, method: str, address: str, form: dict[str, str] | None) -> _Answer:
        import requests
        import urllib3

        deadline = time.monotonic() + self._timeout * _TIMEOUTS_PER_ANSWER
        try:
            with self._session.request(
                method,
                address,
                data=form,
                timeout=self._timeout,
                allow_redirects=False,
                stream=True,
            ) as response:
                status, headers = response.status_code, response.headers
                if status in (408, 429) or status >= 500:
                    pause = _seconds(headers.get("Retry-After", "0"))
                    raise Passing(f"{address}: was answered with status {status}", pause)
                body = bytearray()
                while chunk := response.raw.read1(65536, decode_content=True):
                    body += chunk
                    if len(body) > MAX_BYTES or time.monotonic() > deadline:
                        raise Passing(f"{address}: the answer does not end")
        except (requests.RequestException, urllib3.exceptions.HTTPError, ValueError) as error:
            raise Passing(f"{address}: {_in_words(error)}") from None
        is_framed = "Content-Length" in headers or "chunked" in headers.get("Transfer-Encoding", "")
        location = urljoin(address, headers["Location"]) if response.is_redirect else None
        return _Answer(status, bytes(body), is_framed, address, location)


class _Form(HTMLParser):
    """The inputs of a page."""

    def __init__(self, page: bytes) -> None:
        super().__init__()
        self.fields: dict[str | None, str | None] = {}
        self.feed(page.decode(errors="replace"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "input":
            self.fields.setdefault(dict(attrs).get("name"), dict(attrs).get("value"))


def _site(address: str) -> str:
    """Scheme, host and port as they are written, since parsers differ on an odd address's host."""
    parts = urlsplit(address)
    return f"{parts.scheme}://{parts.netloc.lower()}".removesuffix(
        _USUAL_PORT.get(parts.scheme, "")
    )


def _needs_the_user(answer: _Answer) -> HmdError:
    return HmdError(
        f"HMD leads to {answer.address}, probably for its user agreement: log in there in a "
        "browser, accept it, and refresh again",
        lasting=True,
        general=True,
    )


def _is_page(body: bytes) -> bool:
    return body[:4096].removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"<")


def _asks_for_login(answer: _Answer) -> bool:
    if answer.status in (401, 403):
        return True
    return _is_page(answer.body) and "Password" in _Form(answer.body).fields


def _seconds(retry_after: str) -> float:
    """The header is a number of seconds, or a date."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        when = parsedate_to_datetime(retry_after)
    except ValueError:
        return 0
    return max((when.replace(tzinfo=when.tzinfo or UTC) - datetime.now(UTC)).total_seconds(), 0)


def _in_words(error: Exception) -> str:
    """The libraries' own messages can quote a proxy's login, and differ every time."""
    import requests
    import urllib3

    if isinstance(error, requests.Timeout | urllib3.exceptions.TimeoutError):
        return "gave no answer in time"
    if isinstance(error, requests.exceptions.SSLError):
        return "its certificate cannot be verified"
    if isinstance(error, requests.RequestException):
        return "cannot be reached"
    return "was cut off"
