"""All that a visitor may read. After a change, update the catalogues as `docs/languages.md` describes."""

from .translation import Text, counted

# The thank-you page

# Translators: the title of the thank-you page.
SENT_TITLE = Text("Message sent")
THANKS = Text("Thank you")
SENT = Text("Your message has been sent.")
# Translators: a button. The host is a name such as example.com.
BACK_TO = Text("Back to {host}")
CLOSE = Text("You can close this page, or go back.")

# The error page

NOT_SENT_TITLE = Text("Message not sent")
NOT_SENT = Text("Your message was not sent")
NOT_A_PAGE = Text("This address receives a form")
GO_BACK = Text("Use your browser’s Back button to return to the form. What you typed should still be there.")
COPY = Text("A copy of what you wrote")

# Field errors

# Translators: shown beside a field, perhaps after its label.
REQUIRED = Text("is required")
FIELD_REQUIRED = Text("“{field}” is required.")
# Translators: shown beside a field, perhaps after its label.
NOT_EMAIL = Text("must be an e-mail address")
FIELD_NOT_EMAIL = Text("“{field}” must be an e-mail address.")
EMPTY = Text("The form is empty. Each input needs a name attribute.")

# Refusals

WRONG_SITE = Text("This form does not take messages from the site that you are on.")
FAILED_CHECK = Text("The check that you are a person failed or expired. Please try again.")
BLOCKED = Text("This message looks automated, and was not accepted. Please reach the site in another way.")
WAIT_SECONDS = counted(
    "Too many messages have come from your network. Please try again in {count} s.",
    "Too many messages have come from your network. Please try again in {count} s.",
)
WAIT_MINUTES = counted(
    "Too many messages have come from your network. Please try again in {count} minute.",
    "Too many messages have come from your network. Please try again in {count} minutes.",
)
NO_FORM = Text("There is no form at this address.")
PAUSED = Text("This form is not taking messages right now.")
NEEDS_POST = Text('Messages are sent here by POST: the form needs method="post".')
NOT_STORED = Text("Your message could not be stored, and has not been sent. Please try again in a moment.")
BUSY = Text("The server is too busy, and your message has not been sent. Please try again in a moment.")
TOO_SLOW = Text("The message took too long to arrive. Please try again.")
# Translators: a sentence in English, for the site's developer, follows it.
SITE_FAULT = Text("The form could not be processed. Please tell the site’s owner.")

# Limits

TOO_MANY_FIELDS = counted("The form has more than {count} field.", "The form has more than {count} fields.")
TOO_MANY_FILES = counted("At most {count} file can be sent.", "At most {count} files can be sent.")
TOO_MUCH_TEXT = Text("The form's text is larger than {size}.")
FILE_TOO_LARGE = Text("A file is larger than {size}.")
FILE_LIMIT = Text("Files may be up to {size} each.")
# Translators: this and the next are the {size} of the texts above.
MEGABYTES = Text("{number} MB")
BYTES = counted("{count} byte", "{count} bytes")

# The challenge

CHECK_NEEDED = Text("One quick check is needed before this message is delivered.")
ONE_MORE_STEP = Text("One more step")
NOT_YET = Text("Your message has not been delivered yet. One quick check will send it on.")
TYPE_NUMBER = Text("To show that you are a person, type this number:")
WRONG_NUMBER = Text("That did not work. Please type the new number.")
# Translators: a button.
SEND = Text("Send my message")
CHECK_CLOSED = Text("This check is no longer open. Please send your message again.")
ATTACH_NAMED_AGAIN = Text("Please attach “{file}” again.")
TYPE_NAMED_AGAIN = Text("Please type “{field}” again.")
ATTACH_AGAIN = Text("Please attach the file again.")
TYPE_AGAIN = Text("Please type this again.")

# The scripts

SENDING = Text("Sending…")
CHECKING = Text("One moment… If a check appears, please complete it.")
SUCCESS = Text("Thank you. Your message has been sent.")
NO_CONNECTION = Text("Your message was not sent. Please check your connection and try again.")
# Translators: a button.
SEND_AGAIN = Text("Send again")
WORKING = Text("Checking your browser. This takes a moment…")
CHECK_DONE = Text("The check is done. Fill in what is missing, and send again.")
