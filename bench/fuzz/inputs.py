"""What the fuzzer starts from: sound inputs for each target, and words that mean something to a parser."""

import io
import json
import shutil
import zipfile

SEPARATOR = b"\n~~\n"
"""Between a zip file's names and contents. Changed bytes in a real one would only fail its checksums."""

WORDS = [
    word.encode()
    for word in (
        *("_charset_", "utf-16", "shift_jis", "windows-1251", "%00", "%ff", "&#55296;", "[]", "\\ud800"),
        *("\\u0000", "1e999", "NaN", "null", "true", "{}", "-1", "9" * 20, "filename*=utf-8''", "; charset="),
        *("\r\n", "_date", "created_at", "submissions", "fields", "sep=;", "timezone", "GMT+", "+99:00"),
        *("_xD800_", ' t="s"', ' t="b"', ' s="1"', "inf", "[h]", "²", "٣", "\ufeff"),
    )
]
_OURS = {
    "id": "61300c9d3a1b20123456789abc",
    "created_at": "2024-08-29T20:48:15.196Z",
    "status": "spam",
    "spam_reason": "content",
    "label": "spam",
    "score": 85,
    "findings": [{"id": "content", "points": 85, "detail": "A pitch."}],
    "subject": "Hi",
    "fields": {"z": 1, "a": [True, None], "m": "=é"},
    "files": [{"field": "cv", "name": "cv.pdf", "size": 9}],
}


def unpacked(content):
    with zipfile.ZipFile(io.BytesIO(content)) as source:
        return SEPARATOR.join(
            part for name in source.namelist() for part in (name.encode(), source.read(name))
        )


def packed(data):
    """What starts as a zip file does is left as it is, so that the container gets fuzzed too."""
    if data.startswith(b"PK"):
        return data
    parts, file = data.split(SEPARATOR), io.BytesIO()
    members = {
        n.decode("latin-1").partition("\0")[0][:99]: c for n, c in zip(parts[::2], parts[1::2], strict=False)
    }
    with zipfile.ZipFile(file, "w") as out:
        for name, content in members.items():
            out.writestr(zipfile.ZipInfo(name or "-"), content)
    return file.getvalue()


def _own(folder, make):
    """What `make` gives for a small installation."""
    from . import targets

    shutil.rmtree(folder, ignore_errors=True)
    services, form = targets.installation(folder)
    targets.load(services, form, json.dumps(_OURS).encode())
    return make(services, form)


def _exported(folder, *formats):
    from gatepost.server.manage.exports.export import export

    return _own(folder, lambda *at: [b"".join(export(*at, format, "all", "")) for format in formats])


def _imports(folder):
    return [
        *_exported(folder, "csv", "json", "jsonl"),
        b'Title\n\nDate;Time;Name;tags[]\n31/01/2024;09:30;"Ren\xe9e\n";a\n',
        "sep=\t\nname\tis_spam\nAda\ttrue\n".encode("utf-16"),
        b'{"submissions":[{"_date":"2024-03-01T10:00:00","_subject":"Hi","m":"x"}]}',
        b'[{"submitted_at":{"date":"2024-03-01 10:00","timezone":"UTC"},"form_data":{"m":1}}]',
    ]


def _workbooks(folder):
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "at", "zip", "share", "agreed"])
        for column, code in enumerate(("yyyy-mm-dd", "[h]:mm", "00000", "0%")):
            sheet.write(1, column, 45000.5, book.add_format({"num_format": code}))
        sheet.write(1, 4, True)
    parts = unpacked(file.getvalue()).split(SEPARATOR)
    unread = (b"theme", b"docProps", b"Content_Types")
    pairs = [
        pair for pair in zip(parts[::2], parts[1::2], strict=True) if not any(u in pair[0] for u in unread)
    ]
    (ours,) = _exported(folder, "xlsx")
    return [ours, unpacked(ours), SEPARATOR.join(part for pair in pairs for part in pair)]


def _backups(folder):
    from gatepost.server.backup.write import back_up

    _own(folder, lambda services, form: back_up(services, folder / "backup.zip", lambda *step: None))
    content = (folder / "backup.zip").read_bytes()
    return [content, unpacked(content)]


# The three kinds of body start with a line that holds the charset.
SEEDS = {
    "urlencoded": [
        b"\nname=Ren%C3%A9e&a[]=1&a[]=2&m=100%+sure",
        b"cp1251\n_charset_=koi8-r&m=%E0%26%2320320;",
    ],
    "multipart": [
        b'\n--b\r\nContent-Disposition: form-data; name="m"\r\nContent-Type: a/b; charset=cp1251\r\n\r\n'
        b'Hi\r\n--b\r\nContent-Disposition: form-data; name=f; filename="a.txt"\r\n\r\ntext\r\n--b--\r\n'
    ],
    "json": [b'\n{"a":[1,2.5,{"b":null}],"a[]":"\\ud83d\\ude42"}', b"\n" + '{"m":"é"}'.encode("utf-16")],
    "signals": [
        b'{"mouseMoves":3,"keys":9,"automation":["x"],"webdriver":true,"fingerprintHash":"ab","typingMs":90}',
        b'{"loadedAt":1700000000000,"webdriver":false}',
    ],
    "tokens": [b"1700000000000.0123456789ab.00112233445566778899aabbccddeeff", b"1.2"],
    "dates": [
        *(b"2024-03-01T10:00:00+01:00", b"31/01/24 9:30 PM\n01.02.2024", b"45000.5", b"1700000000000"),
        *(b"Fri Mar 01 2024 10:00:00 GMT+0100 (Central European Time)", b"March 1st, 2024 at 10:00 EST"),
        b'{"date":"2024-03-01 10:00","timezone":"Europe/Berlin"}',
    ],
    "import": _imports,
    "workbook": _workbooks,
    "backup": _backups,
}
