"""Check the API against its own OpenAPI document with schemathesis, on a server that this starts.

python -m bench.fuzz.openapi [--examples 50] [further options of `schemathesis run`]
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from harness.server import ADMIN_TOKEN, Server

# Left out: that every body which fits the schema is taken. A schema cannot say "a real mailbox".
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance,"
    "response_schema_conformance,negative_data_rejection,ignored_auth"
)


def real_parameters(server):
    """A form, submission, file and delivery that exist, so that successes are checked too."""
    form = server.form(webhooks=[f"{server.url}/never-called"])
    posted = form.post({"message": "Do you open on Sundays?"}, files={"cv": ("cv.txt", b"text")})
    id = posted.json()["id"]
    file = form.only("inbox")["files"][0]["url"].rpartition("/")[2]
    return {
        "GET /api/v1/forms/{slug}": {"slug": form.slug},
        "GET /api/v1/forms/{slug}/export": {"slug": form.slug},
        "GET /api/v1/forms/{slug}/submissions": {"slug": form.slug},
        "GET /api/v1/forms/{slug}/events": {"slug": form.slug},
        "PATCH /api/v1/forms/{slug}": {"slug": server.form().slug},
        "PATCH /api/v1/workspaces/{slug}": {"slug": "default"},
        "POST /api/v1/forms/{slug}/copy": {"slug": form.slug},
        "GET /api/v1/submissions/{id}": {"id": id},
        "POST /api/v1/submissions/{id}/label": {"id": id},
        "GET /api/v1/files/{id}": {"id": file},
        "POST /api/v1/deliveries/{id}/resend": {"id": form.deliveries(id)[0]["id"]},
        "GET /api/v1/workspaces/{slug}": {"slug": "default"},
        "POST /api/v1/forms/{slug}/check": {"slug": form.slug},
    }


def configuration(server):
    return "".join(
        f'[[operations]]\ninclude-name = "{operation}"\n'
        f'parameters = {{ "path.{name}" = {json.dumps(value)} }}\n'
        for operation, parameters in real_parameters(server).items()
        for name, value in parameters.items()
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--examples", type=int, default=50, help="for each operation")
    options, further = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as name:
        # Generated forms name webhooks and CAPTCHA providers. So nothing is delivered, and checks stay here.
        nowhere = {f"{one}_verify_url": "unused:" for one in ("turnstile", "recaptcha", "hcaptcha")}
        with Server(Path(name) / "data", args=["--no-deliver"], **nowhere) as server:
            (Path(name) / "schemathesis.toml").write_text(configuration(server))
            command = [
                Path(sys.executable).with_name("schemathesis"),
                "run",
                f"{server.url}/api/v1/openapi.json",
            ]
            command += [f"--url={server.url}", f"--header=Authorization: Bearer {ADMIN_TOKEN}", "--seed=1"]
            command += [f"--checks={CHECKS}", f"--max-examples={options.examples}", *further]
            code = subprocess.run(command, cwd=name).returncode
        if "Traceback" in server.output:
            sys.exit(server.output)
    sys.exit(code)


if __name__ == "__main__":
    main()
