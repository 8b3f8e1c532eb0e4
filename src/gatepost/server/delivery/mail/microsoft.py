"""Access tokens for Microsoft 365's SMTP, by OAuth2's client credentials grant."""

import time
from urllib.parse import quote, urlencode

from ....backends.http.client import HttpClient
from ....backends.http.replies import HttpError
from ...models.mail_account import MailAccount
from ..retries import AFTER_LOGIN, BRIEF, PausingError
from .smtp_replies import WAIT_FOR_SERVER

_LOGIN_URL = "https://login.microsoftonline.com"
_SCOPE = "https://outlook.office365.com/.default"
_MARGIN_SECONDS = 300


class MicrosoftTokens:
    """Fetches a token, and keeps it until shortly before it expires."""

    def __init__(self, account: MailAccount, login_url: str | None = None) -> None:
        self._account = account
        self._url = (
            f"{(login_url or _LOGIN_URL).rstrip('/')}/{quote(account.tenant, safe='')}/oauth2/v2.0/token"
        )
        self._client = HttpClient()
        self._token = ""
        self._good_until = 0.0

    async def get(self) -> str:
        if not self._token or time.monotonic() >= self._good_until:
            await self._fetch()
        return self._token

    def forget(self) -> None:
        """Drops the token after a refusal, since only a new one has permissions that were just granted."""
        self._token = ""

    async def close(self) -> None:
        await self._client.close()

    async def _fetch(self) -> None:
        fields = {
            "grant_type": "client_credentials",
            "client_id": self._account.username,
            "client_secret": self._account.secret,
            "scope": _SCOPE,
        }
        headers = {"content-type": "application/x-www-form-urlencoded"}
        try:
            reply = await self._client.post(self._url, headers, urlencode(fields).encode())
        except HttpError as error:
            raise PausingError(str(error), WAIT_FOR_SERVER, BRIEF) from None
        answer = reply.json()
        if reply.status == 200 and answer.get("access_token"):
            self._token = str(answer["access_token"])
            self._good_until = time.monotonic() + float(answer.get("expires_in", 0)) - _MARGIN_SECONDS
            return
        said = str(answer.get("error_description", "")).partition("\r\n")[0][:400]
        message = f"Microsoft's sign-in service answered {reply.status} {said}"
        if reply.status == 429 or reply.status >= 500:
            raise PausingError(message, WAIT_FOR_SERVER, BRIEF, retry_after=reply.retry_after(time.time()))
        remedy = "Check the tenant, the client id and the client secret. A client secret expires."
        raise PausingError(message, remedy, AFTER_LOGIN)
