from pathlib import Path

ROOT = Path(__file__).parents[2]
SECRET = "a long random string"
MESSAGE = {"email": "ada@example.org", "message": "Do you open on Sundays?"}
PITCH = {
    "email": "sales@example.net",
    "message": "Buy cheap backlinks now! Our SEO service gets your website to the first page of Google, "
    "guaranteed. Click here: http://seo.example/offer http://seo.example/cheap",
}
"""Made up, like the message above."""
