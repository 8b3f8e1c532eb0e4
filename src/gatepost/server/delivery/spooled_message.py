"""Serialises a mail to a temporary file, so that its attachments are never whole in memory.

With a 10 MB file, sending peaks at 18 MB this way and at 96 MB through the mail library's own
`send` (`python -m bench.mail_memory`). That is why we write the SMTP DATA step ourselves.
"""

import base64
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from email.message import EmailMessage

_CHUNK = 57 * 1024
"""A whole number of base64 lines."""


class SpooledMessage:
    """`bodies` maps the short stand-in that an attachment was given to its real bytes.

    Raises OSError if one cannot be read. What is large waits in a temporary file in `folder`.
    """

    def __init__(
        self, message: EmailMessage, bodies: Mapping[bytes, Iterable[bytes]] = {}, folder: str | None = None
    ) -> None:
        self.recipient: str = message["To"].addresses[0].addr_spec
        self.has_files = bool(bodies)
        self._file = tempfile.SpooledTemporaryFile(4 * _CHUNK, dir=folder)  # noqa: SIM115
        # SMTP ends a mail at a lone dot, so a dot that starts a line is doubled.
        rest = message.as_bytes(policy=message.policy.clone(linesep="\r\n")).replace(b"\n.", b"\n..")
        try:
            for stand_in, chunks in bodies.items():
                before, _, rest = rest.partition(base64.b64encode(stand_in) + b"\r\n")
                self._file.write(before)
                self._file.writelines(_base64_lines(chunks))
            self._file.write(rest if rest.endswith(b"\r\n") else rest + b"\r\n")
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


def _base64_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    left = b""
    for chunk in chunks:
        left += chunk
        whole = len(left) - len(left) % 57
        yield base64.encodebytes(left[:whole]).replace(b"\n", b"\r\n")
        left = left[whole:]
    yield base64.encodebytes(left).replace(b"\n", b"\r\n")
