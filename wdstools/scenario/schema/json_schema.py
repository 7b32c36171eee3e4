"""The JSON Schema of scenario files, for editors. `python -m wdstools.scenario.schema.json_schema` rewrites it."""

import json
from pathlib import Path
from typing import Any

from wdstools.scenario.schema.settings import Settings

FILE = Path(__file__).with_name("scenario.schema.json")


def json_schema() -> dict[str, Any]:
    """The schema of one file, which may leave keys to the file that it extends and may set any key to null."""
    schema = _for_one_file(Settings.model_json_schema())
    heading = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "wdstools scenario"}
    return heading | schema | {"anyOf": [{"required": ["network"]}, {"required": ["extends"]}]}


def _for_one_file(node: Any) -> Any:
    if isinstance(node, list):
        return [_for_one_file(item) for item in node]
    if not isinstance(node, dict):
        return node
    schema = {key: _for_one_file(value) for key, value in node.items() if key not in ("title", "required", "default")}
    if schema.get("type") == "string" and len(schema) <= 2 and "enum" not in schema:
        schema["type"] = ["string", "number"]  # an ID may look like a number
    if "properties" in node:
        schema["properties"] = {key: _or_null(_for_one_file(value)) for key, value in node["properties"].items()}
    if isinstance(schema.get("additionalProperties"), dict):
        schema["additionalProperties"] = _or_null(schema["additionalProperties"])
    return schema


def _or_null(schema: dict[str, Any]) -> dict[str, Any]:
    null = {"type": "null"}
    text = {"description": schema.pop("description")} if "description" in schema else {}
    forms = schema["anyOf"] if list(schema) == ["anyOf"] else [schema]
    return text | {"anyOf": [*(form for form in forms if form != null), null]}


if __name__ == "__main__":
    FILE.write_text(json.dumps(json_schema(), indent=1) + "\n", encoding="utf-8", newline="\n")
