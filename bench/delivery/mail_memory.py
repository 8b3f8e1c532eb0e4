"""Peak memory to mail a 10 MB file, streamed and whole: `python -m bench.delivery.mail_memory`."""

import asyncio
import multiprocessing
import os
import tracemalloc
from email.message import EmailMessage

import aiosmtplib

from gatepost.server.delivery.mail.smtp import SmtpMailer
from gatepost.server.delivery.mail.spooled_message import spool_mime
from gatepost.server.models.mail_account import from_url
from harness.smtp import Smtp

CHUNK, CHUNKS = 256 * 1024, 40
SENDER = "forms@example.com"


def with_file(content: bytes) -> EmailMessage:
    message = EmailMessage()
    message["From"], message["To"] = SENDER, "owner@example.com"
    message.set_content("Hello")
    message.add_attachment(content, "application", "octet-stream", filename="file.bin")
    return message


async def streamed(port: int) -> None:
    stand_in = os.urandom(18)
    message = spool_mime(with_file(stand_in), {stand_in: (os.urandom(CHUNK) for _ in range(CHUNKS))})
    mailer = SmtpMailer(from_url(f"smtp://127.0.0.1:{port}", SENDER), "")
    await mailer.send(message)
    await mailer.close()
    message.close()


async def whole(port: int) -> None:
    message = with_file(os.urandom(CHUNK * CHUNKS))
    await aiosmtplib.send(message, hostname="127.0.0.1", port=port, local_hostname="localhost")


def measure(port: int) -> None:
    for way in (streamed, whole):
        tracemalloc.start()
        asyncio.run(way(port))
        print(f"{way.__name__}: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
        tracemalloc.stop()


if __name__ == "__main__":
    with Smtp() as smtp:
        # In a process of its own, so that the receiver's memory is not counted.
        sender = multiprocessing.get_context("spawn").Process(target=measure, args=(smtp.port,))
        sender.start()
        sender.join()
