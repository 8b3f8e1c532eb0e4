"""Serialises a mail to a temporary file, so that its attachments are never whole in memory.

With a 10 MB file, sending peaks at 18 MB this way and at 96 MB through the mail library's own
`send` (`python -m bench.delivery.mail_memory`). That is why we write the SMTP DATA step ourselves.
"""

import base64
import secrets
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from email.message import EmailMessage

from .policy import POLICY

Bodies = Mapping[bytes, Iterable[bytes]]
"""Maps the short stand-in that an attachment was given to its real bytes."""

_CHUNK = 57 * 1024
"""A whole number of base64 lines."""
_BOUNDARY = f"=_{secrets.token_hex(8)}_"
"""Neither quoted-printable nor base64 can hold `=_`, so the library need not search the mail for it."""


class SpooledMessage:
    """`text`, with each stand-in's base64 replaced by that of its body, in lines that end in `line_end`.

    Raises OSError if a body cannot be read. What is large waits in a temporary file in `folder`.
    """

    def __init__(
        self, recipient: str, text: bytes, bodies: Bodies, folder: str | None, line_end: bytes
    ) -> None:
        self.recipient = recipient
        self.has_files = bool(bodies)
        self._file = tempfile.SpooledTemporaryFile(4 * _CHUNK, dir=folder)  # noqa: SIM115
        try:
            for stand_in, chunks in bodies.items():
                before, _, text = text.partition(base64.b64encode(stand_in) + line_end)
                self._file.write(before)
                self._file.writelines(_base64_lines(chunks, line_end))
            self._file.write(text if text.endswith(line_end) else text + line_end)
        except OSError:
            self.close()
            raise
        self.size = self._file.tell()

    def chunks(self) -> Iterator[bytes]:
        self._file.seek(0)
        while chunk := self._file.read(_CHUNK):
            yield chunk

    def close(self) -> None:
        self._file.close()


def recipient_of(message: EmailMessage) -> str:
    return str(message["To"].addresses[0].addr_spec)


def spool_mime(message: EmailMessage, bodies: Bodies, folder: str | None = None) -> SpooledMessage:
    """The message as SMTP's DATA takes it."""
    recipient = recipient_of(message)
    policy = POLICY if recipient.isascii() else POLICY.clone(utf8=True)
    for number, part in enumerate(message.walk()):
        if part.is_multipart():
            part.set_boundary(f"{_BOUNDARY}{number}_")
    # SMTP ends a mail at a lone dot, so a dot that starts a line is doubled.
    text = message.as_bytes(policy=policy).replace(b"\n.", b"\n..")
    return SpooledMessage(recipient, text, bodies, folder, b"\r\n")


def _base64_lines(chunks: Iterable[bytes], line_end: bytes) -> Iterator[bytes]:
    left = b""
    for chunk in chunks:
        left += chunk
        whole = len(left) - len(left) % 57
        yield base64.encodebytes(left[:whole]).replace(b"\n", line_end)
        left = left[whole:]
    yield base64.encodebytes(left).replace(b"\n", line_end)
