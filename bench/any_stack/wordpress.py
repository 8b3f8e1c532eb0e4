"""Debian's WordPress with its Akismet plug-in and our must-use plug-in, used over HTTP."""

import getpass
import html
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import httpx

from harness.engines import free_port

from .common import REAL, ROOT, SPAM, form_and_key, running

CONFIG = """<?php
define('DB_NAME', 'wordpress');
define('DB_USER', 'root');
define('DB_PASSWORD', '');
define('DB_HOST', '127.0.0.1:{database}');
define('DB_CHARSET', 'utf8mb4');
define('WP_HOME', 'http://127.0.0.1:{port}');
define('WP_SITEURL', WP_HOME);
define('WP_DEFAULT_THEME', 'twentytwentyone');
define('WP_HTTP_BLOCK_EXTERNAL', true);
define('DISABLE_WP_CRON', true);
define('FORMS_URL', '{server}');
define('FORMS_KEY', '{key}');
$table_prefix = 'wp_';
require_once ABSPATH . 'wp-settings.php';
"""
INSTALL = """
define('WP_INSTALLING', true);
require 'wp-load.php';
require 'wp-admin/includes/upgrade.php';
wp_install('Blog', 'owner', 'owner@blog.example', false, '', 'the-owners-password');
update_option('active_plugins', ['akismet/akismet.php']);
foreach (['comment_previously_approved', 'comments_notify', 'moderation_notify'] as $name) {
    update_option($name, 0);
}
"""
# All visitors have one address here, and WordPress takes one comment from each in 15 seconds.
NO_THROTTLE = "<?php add_filter('comment_flood_filter', '__return_false', 99);"
# No mail leaves, and Akismet's settings page cannot look up its own servers.
PHP = ["php", "-d", "sendmail_path=/bin/true", "-d", "disable_functions=gethostbynamel"]


def run(server, _):
    form, key = form_and_key(server)
    database, port = free_port(), free_port()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        site = shutil.copytree("/usr/share/wordpress", folder / "site", ignore_dangling_symlinks=True)
        (site / "wp-config.php").write_text(
            CONFIG.format(database=database, port=port, server=server.url, key=key)
        )
        (plugins := site / "wp-content/mu-plugins").mkdir()
        shutil.copy(ROOT / "examples/wordpress/gatepost-akismet.php", plugins)
        (plugins / "no-throttle.php").write_text(NO_THROTTLE)
        own = [
            "--no-defaults",
            f"--datadir={folder}/db",
            f"--user={getpass.getuser()}",
            "--skip-name-resolve",
        ]
        subprocess.run(["mariadb-install-db", *own, "--skip-test-db"], check=True, capture_output=True)
        (folder / "db/wordpress").mkdir()
        listen = ["--bind-address=127.0.0.1", f"--port={database}", f"--socket={folder}/socket"]
        with running(["mariadbd", *own, *listen, "--skip-grant-tables"], folder / "db.log", database):
            subprocess.run([*PHP, "-r", INSTALL], cwd=site, check=True, capture_output=True)
            with running([*PHP, "-S", f"127.0.0.1:{port}"], folder / "php.log", port, cwd=site) as url:
                use(url, form, key)
                assert "gatepost-akismet.php" not in (log := (folder / "php.log").read_text()), log


def use(url, form, key):
    owner = httpx.Client(base_url=url, follow_redirects=True, timeout=120, trust_env=False)
    owner.get("/wp-login.php")
    owner.post("/wp-login.php", data={"log": "owner", "pwd": "the-owners-password", "redirect_to": url})

    def comment(author, text, **more):
        fields = {"comment_post_ID": 1, "author": author, "email": f"{author}@example.org", "comment": text}
        reply = httpx.post(f"{url}/wp-comments-post.php", data=fields | more, timeout=120, trust_env=False)
        assert reply.status_code == 302, reply.text
        return reply.headers["location"].rpartition("#comment-")[2]

    def listed(status):
        return owner.get("/wp-admin/edit-comments.php", params={"comment_status": status}).text

    def press(action, id, status):
        link = re.search(rf"comment\.php\?c={id}&#038;action={action}&#038;_wpnonce=\w+", listed(status))
        owner.get(f"/wp-admin/{html.unescape(link[0])}").raise_for_status()

    def stored(text):
        (row,) = [row for row in form.submissions() if row["fields"]["message"] == text]
        return row["status"], row["label"]

    real, spam = comment("ada", REAL, ak_hp_textarea=""), comment("max", SPAM)
    trapped = comment("eve", "Is the oven on from the start?", ak_hp_textarea="filled")
    held, approved = listed("spam"), listed("approved")
    assert f"id='comment-{real}'" in approved and stored(REAL) == ("inbox", None)
    assert f"id='comment-{spam}'" in held and stored(SPAM) == ("spam", None)
    assert form.submissions()[0]["spam_reason"] == "honeypot" and f"id='comment-{trapped}'" not in approved
    press("unspamcomment", spam, "spam")
    press("spamcomment", real, "approved")
    assert (stored(SPAM), stored(REAL)) == (("inbox", "legit"), ("spam", "spam"))
    form.server.stop()
    unchecked = comment("joe", "Would it work with pears?")
    form.server.start()
    assert f"id='comment-{unchecked}'" in listed("moderated")
    settings = owner.get("/wp-admin/options-general.php?page=akismet-key-config").raise_for_status()
    assert key not in settings.text
    wordpress = re.search(r'content="(WordPress [\d.]+)', owner.get("/").text)[1]
    print(f"{wordpress}: published a real comment, held spam and a trap hit, and reported both corrections.")
    print("While Gatepost was down, it held a comment for moderation.")
