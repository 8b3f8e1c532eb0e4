"""A stand-in on loopback for OpenAI's chat completions API, with replies shaped like llama.cpp's."""

import json
import threading

from .http import Loopback


class ChatModel(Loopback):
    """Answers with `verdict` and `reason`, unless `content` or `error` is set."""

    NAME, KEY = "small-model", "the-models-key"

    def __init__(self):
        self.verdict, self.reason = "real", "It asks about the site's own offer."
        self.spam_word = None
        """A message with this word is spam, whatever `verdict` is."""
        self.content = None
        """Any text, in place of the JSON: a server answers unconstrained if it cannot compile a schema."""
        self.error = None
        """(status, message)."""
        self.unsupported = ()
        """Parameters that it refuses, one at a time, as a hosted service does."""
        self.requests = []
        self.open = threading.Event()
        """Clear it to make the model think for a long time."""
        self.open.set()

    @property
    def settings(self):
        return {"review_url": f"{self.url}/v1", "review_model": self.NAME, "review_key": self.KEY}

    @property
    def messages(self):
        """The user's message of each request."""
        return [request["messages"][-1]["content"] for request in self.requests]

    def stop(self):
        self.open.set()
        super().stop()

    def answer(self, method, path, headers, body):
        if (method, path) != ("POST", "/v1/chat/completions"):
            return _error(404, "File Not Found", "not_found_error")
        if headers.get("authorization") != f"Bearer {self.KEY}":
            return _error(401, "Invalid API Key", "authentication_error")
        self.requests.append(request := json.loads(body))
        if request.get("model") != self.NAME:
            return _error(404, f"model '{request.get('model')}' not found", "not_found_error")
        if name := next((name for name in self.unsupported if name in request), None):
            return _error(400, f"Unsupported parameter: '{name}'.", "invalid_request_error")
        self.open.wait(60)
        if self.error:
            return _error(*self.error, "server_error")
        schema = request.get("response_format", {}).get("json_schema", {}).get("schema")
        is_spam = self.spam_word and self.spam_word in request["messages"][-1]["content"]
        verdict = "spam" if is_spam else self.verdict
        content = json.dumps({"verdict": verdict, "reason": self.reason}) if schema else "Let me think."
        message = {"role": "assistant", "content": content if self.content is None else self.content}
        choice = {"index": 0, "finish_reason": "stop", "message": message}
        return _json(200, {"object": "chat.completion", "model": self.NAME, "choices": [choice]})


def _error(status, message, type):
    return _json(status, {"error": {"code": status, "message": message, "type": type}})


def _json(status, body):
    return status, {"content-type": "application/json; charset=utf-8"}, json.dumps(body).encode()
