import json

import pytest

from harness.server import ADMIN_TOKEN


def test_secrets_come_back_only_from_the_call_that_made_them(server, receiver):
    hooks = [{"url": receiver.hook().url}, {"url": receiver.url + "/hook-path-secret", "format": "slack"}]
    form = server.form(webhooks=hooks, policy={"captcha": {"secret": "captcha-secret"}})
    secrets = [hook["secret"] for hook in form.created["webhooks"]]
    assert all(secret.startswith("whsec_") for secret in secrets)
    replies = json.dumps([form.read(), form.update(name="New"), server.api.get("/forms").json()])
    for secret in (*secrets, "captcha-secret", "hook-path-secret", ADMIN_TOKEN):
        assert secret not in replies + server.output


def test_what_is_read_can_be_sent_back_without_losing_secrets(server, receiver, vendor):
    hook = receiver.hook()
    form = server.form(
        preset="verified",
        webhooks=[{"url": hook.url, "format": "slack"}],
        policy={"captcha": {"secret": vendor.SECRET}},
    )
    before = form.read()
    after = form.update(**before)
    assert (after["policy"], after["webhooks"]) == (before["policy"], before["webhooks"])
    form.post({"message": "Hello", "cf-turnstile-response": vendor.token()})
    assert b"Hello" in hook.wait()[1]
    assert [finding["id"] for finding in form.only()["findings"]] == ["captcha-passed"]


def test_a_patch_merges_the_policy_and_null_restores_the_preset(server):
    form = server.form(policy={"rate_limit": "3/minute", "keywords": ["casino"]})
    changed = form.update(policy={"expect_script": True, "keywords": None})
    assert changed["overrides"] == {"rate_limit": "3/minute", "expect_script": True}
    assert changed["policy"]["keywords"] == []


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"policy": {"honeypot_feilds": []}}, "honeypot_feilds"),
        ({"policy": {"honeypot_feilds": None}}, "honeypot_feilds"),
        ({"notfy": []}, "notify"),
        ({"slug": "a/b"}, "slug"),
        ({"slug": None}, "slug"),
        ({"preset": "strict"}, "preset"),
        ({"preset": "verified"}, "secret"),
        ({"notify": ["nobody"]}, "notify"),
        ({"notify": ["a@example.com\r\nBcc: b"]}, "notify"),
        ({"webhooks": [{"url": "file:///tmp/a"}]}, "webhooks.0.url"),
        ({"webhooks": [{"url": "https://a.example", "secret": "mine"}]}, "webhooks.0.secret: must be whsec_"),
        ({"webhooks": [{"url": "http://127.0.0.1:port"}]}, "webhooks.0.url"),
        ({"webhooks": [5]}, "webhooks.0"),
        ({"redirect": "javascript:alert(1)"}, "redirect"),
        ({"monthly_quota": -1}, "monthly_quota"),
        ({"policy": []}, "policy"),
        ({"name": "\ud800"}, "name"),
    ],
)
def test_a_bad_form_is_refused_by_name(server, values, named):
    reply = server.api.post("/forms", content=json.dumps({"slug": "never-made", **values}))
    assert reply.status_code == 422
    assert named in reply.json()["detail"]
    assert server.api.get("/forms/never-made").status_code == 404


def test_a_name_belongs_to_one_form(server):
    form = server.form(aliases=["Taken-Alias"])
    for values in ({"slug": form.slug}, {"slug": "taken-alias"}, {"slug": "other", "aliases": [form.slug]}):
        assert server.api.post("/forms", json=values).status_code == 409


def test_deleting_a_form_deletes_its_files(server, form):
    form.post({"message": "Hello"}, files={"f": ("a.txt", b"bytes")})
    url = form.only()["files"][0]["url"]
    (path,) = server.data_dir.rglob(url.rpartition("/")[2])
    assert server.api.delete(f"/forms/{form.slug}").status_code == 204
    assert (server.api.get(url).status_code, form.post({"a": "b"}).status_code) == (404, 404)
    assert not path.exists()


def test_pages_run_newest_first_across_both_statuses(server, form):
    ids = [form.post({"n": n, "_hp": "x" * (n % 2)}).json()["id"] for n in range(7)]
    seen, cursor = [], ""
    while cursor is not None:
        params = {"status": "all", "limit": 3, "cursor": cursor}
        page = server.api.get(f"/forms/{form.slug}/submissions", params=params).json()
        seen, cursor = seen + [item["id"] for item in page["items"]], page["next_cursor"]
    assert seen == ids[::-1]
    assert [json.loads(line)["id"] for line in form.export("jsonl").iter_lines()] == ids[::2]


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/forms/{}/submissions?limit=1001", 422),
        ("/forms/{}/submissions?status=new", 422),
        ("/forms/{}/submissions?cursor=%00", 422),
        ("/forms/{}/events?cursor=x", 422),
        ("/forms/{}/export?format=xml", 422),
        ("/submissions/%00", 404),
        ("/files/..%2Fsecret", 404),
    ],
)
def test_bad_arguments_get_a_problem(server, form, path, status):
    reply = server.api.get(path.format(form.slug))
    assert (reply.status_code, reply.json()["status"]) == (status, status)


def test_a_key_is_stored_hashed_and_can_be_revoked(server):
    created = server.api.post("/keys", json={"name": "deploy"}).json()
    auth = {"authorization": f"Bearer {created['key']}"}
    assert server.http.get("/api/v1/forms", headers=auth).status_code == 200
    assert created["key"] not in server.api.get("/keys").text
    assert all(
        created["key"].encode() not in path.read_bytes() for path in server.data_dir.glob("gatepost.db*")
    )
    server.api.delete(f"/keys/{created['id']}")
    assert server.http.get("/api/v1/forms", headers=auth).status_code == 401


def test_the_openapi_document_describes_forms_and_has_no_dangling_reference(server):
    reply = server.http.get("/api/v1/openapi.json")
    schemas = reply.json()["components"]["schemas"]
    assert "post" in reply.json()["paths"]["/api/v1/submissions/{id}/label"]
    assert "rate_limit" in schemas["Policy"]["properties"]
    assert {part.partition('"')[0] for part in reply.text.split("#/components/schemas/")[1:]} <= set(schemas)


def test_health_is_open_and_metrics_need_a_key(server, form, vendor):
    form.update(policy={"captcha": {"secret": vendor.SECRET, "mode": "always"}})
    form.post({"message": "Hello", "_hp": "x"})
    form.post({"message": "Hello", "cf-turnstile-response": vendor.token(status=502, raw=b"down")})
    assert (server.http.get("/healthz").status_code, server.http.get("/metrics").status_code) == (200, 401)
    metrics = server.api.get(f"{server.url}/metrics").text
    assert f'gatepost_submissions_total{{form="{form.slug}",outcome="spam",reason="honeypot"}} 1.0' in metrics
    assert 'gatepost_dependency_failures_total{dependency="captcha"}' in metrics


def test_an_empty_limit_or_cursor_is_the_default(server, form):
    form.post({"message": "Hello"})
    path = f"/forms/{form.slug}/submissions?status=inbox&cursor=&limit="
    assert len(server.api.get(path).json()["items"]) == 1
    assert server.api.get(path + "1001").status_code == 422
