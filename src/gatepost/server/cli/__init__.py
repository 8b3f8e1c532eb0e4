"""The server's commands. `gatepost.cli` imports only the one that is run."""

from ...cli import Command

COMMANDS = {
    name: Command(f"{__name__}.{target}", summary)
    for name, target, summary in (
        ("serve", "serve:serve", "Migrate the database, take posts and deliver them."),
        ("worker", "serve:worker", "Deliver and prune, without taking posts."),
        ("forms", "forms:app", "Create, change and delete forms."),
        ("submissions", "submissions:app", "Read, label and delete submissions."),
        ("export", "export:export_submissions", "Write a form's submissions to a file."),
        ("import", "importing:import_file", "Add the submissions in an export."),
        ("erase", "users:erase", "Erase everything from one mailbox, on every form."),
        ("workspaces", "workspaces:app", "Create, rename and delete workspaces."),
        ("users", "users:app", "Add and remove the console's users, and recover accounts."),
        ("keys", "keys:app", "Create and revoke keys for the API."),
        ("test-mail", "mail:test_mail", "Send a test mail now, and print the mail server's answer."),
        ("doctor", "doctor:doctor", "Check this installation, and say what to mend."),
        ("backup", "backup:backup", "Write the database, uploads and secret to one file."),
        ("restore", "backup:restore", "Load a backup."),
    )
}
