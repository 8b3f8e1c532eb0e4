"""Tries the mail account without sending anything."""

import asyncio
from contextlib import AsyncExitStack
from typing import NamedTuple

from ....engine.hosts import host_of
from ...delivery.mail.mailer import Mailer, open_mailer
from ...delivery.mail.smtp_replies import ASK_PROVIDER
from ...delivery.retries import BRIEF, DeliveryError, PausingError
from ...models.encryption import is_encrypted
from ...models.mail_account import MailAccount
from ...services import Services
from ..warnings.delivery_warnings import SET_UP_MAIL, UNLOCK


class MailFault(NamedTuple):
    detail: str
    remedy: str


def mailer_for(services: Services, account: MailAccount | None) -> Mailer:
    """Raises PausingError if there is no account, or its secret cannot be read."""
    if account is None:
        raise PausingError("Mail is not set up.", SET_UP_MAIL, BRIEF)
    if is_encrypted(account.secret):
        raise PausingError(
            "The server's secret key has changed, so it cannot read the mail password.", UNLOCK, BRIEF
        )
    return open_mailer(account, host_of(services.base_url) or "", services.settings.mail_api_url)


async def check(services: Services, timeout: float = 10) -> MailFault | None:
    """Connect, log in and name the sender. None if all of that is accepted."""
    account = await asyncio.to_thread(services.mail.account)
    try:
        async with AsyncExitStack() as stack:
            mailer = mailer_for(services, account)
            stack.push_async_callback(mailer.close)
            await asyncio.wait_for(mailer.check(), timeout)
    except TimeoutError:
        remedy = "Check the server and the port, and whether this host blocks SMTP."
        return MailFault(f"The mail server did not answer within {timeout:g} seconds.", remedy)
    except DeliveryError as error:
        return MailFault(str(error), error.remedy if isinstance(error, PausingError) else ASK_PROVIDER)
    return None
