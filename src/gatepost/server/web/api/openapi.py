"""Adds to the OpenAPI document what FastAPI cannot infer: authentication, errors and forms' bodies.

FastAPI does not see a form's body because `manage` validates it, as it does for the CLI and the console.
"""

from typing import Any

from ....replies import problems
from . import schemas
from .schemas import Json

_SCHEMAS = "#/components/schemas/"
_INPUT_SUFFIX = "Values"
"""Ends the name of a request body's schema, in which any key may be left out or null."""


def body(schema: str) -> Json:
    """A route's `openapi_extra`, for a body that is `NewForm` or `FormValues`."""
    return {"requestBody": {"content": {"application/json": {"schema": {"$ref": _SCHEMAS + schema}}}}}


def download(*media_types: str) -> dict[int | str, Json]:
    """A route's `responses`, when it answers with an attachment."""
    return {
        200: {"description": "An attachment", "content": {one.partition(";")[0]: {} for one in media_types}}
    }


def completed(document: Json) -> Json:
    components = document["components"]
    definitions = components["schemas"]
    problem = schemas.Problem.model_json_schema(ref_template=_SCHEMAS + "{model}")
    definitions |= problem.pop("$defs") | {"Problem": problem} | _form_bodies()
    for name in ("HTTPValidationError", "ValidationError"):
        definitions.pop(name, None)
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    document["security"] = [{"key": []}]
    for operations in document["paths"].values():
        for operation in operations.values():
            for parameter in operation.get("parameters", ()):
                if parameter["name"] == "limit":
                    parameter["allowEmptyValue"] = True
            operation["responses"].pop("422", None)
            operation["responses"]["default"] = {
                "description": "An RFC 9457 problem",
                "content": {problems.MEDIA_TYPE: {"schema": {"$ref": _SCHEMAS + "Problem"}}},
            }
    return document


def _form_bodies() -> Json:
    form = schemas.FormSettings.model_json_schema(ref_template=_SCHEMAS + "{model}" + _INPUT_SUFFIX)
    definitions = {name + _INPUT_SUFFIX: _as_input(one) for name, one in form.pop("$defs").items()}
    hook = definitions["Webhook" + _INPUT_SUFFIX]
    hook["type"] = ["object", "string"]
    hook["description"] = "Its address alone will do. One that the form already has needs only its `id`."
    values = _as_input(form)
    added_by_a_read = [name for name in schemas.Form.model_fields if name not in values["properties"]]
    ignored = {"description": "Ignored, so that a read can be sent back."}
    values["properties"] |= dict.fromkeys(added_by_a_read, ignored) | {
        "slug": form["properties"]["slug"] | {"pattern": schemas.FORM_SLUG}
    }
    values["description"] = "A form's settings. A null restores the default."
    return definitions | {"FormValues": values, "NewForm": values | {"required": ["slug"]}}


def _as_input(schema: Json) -> Json:
    if "properties" not in schema:
        return schema
    left = {key: value for key, value in schema.items() if key not in ("required", "title")}
    return left | {
        "properties": {name: _optional_property(one) for name, one in schema["properties"].items()}
    }


def _optional_property(schema: Json) -> Json:
    """Make a property nullable, and drop its default: it fits only one preset, and clients would send it."""
    rule = {key: value for key, value in schema.items() if key not in ("default", "title", "description")}
    forms: list[Any] = [one for one in rule.get("anyOf", [rule]) if one != {"type": "null"}]
    if any(one.get("items") == {"type": "string"} for one in forms):
        forms.append({"type": "string", "description": "The list, with commas or line breaks."})
    described = {"description": schema["description"]} if "description" in schema else {}
    return {"anyOf": [*forms, {"type": "null"}], **described}
