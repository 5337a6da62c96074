"""A JSON Schema of problem files, for editors, from the tables that validation uses."""

from collections.abc import Mapping
from typing import Any

from robabst_cli.reading import keys
from robabst_cli.reading.keys import Key

Schema = dict[str, Any]


def json_schema() -> Schema:
    """It checks a file's shape. What the values mean is left to `robabst check`."""
    problem = _mapping(keys.PROBLEM)
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "robabst problem",
        **problem,
        "patternProperties": {f"^{keys.FREE_PREFIX}": {}},
        "oneOf": [{"required": ["dynamics"]}, {"required": ["update"]}],
        "definitions": _shapes(),
    }


def _reference(shape: str) -> Schema:
    return {"$ref": f"#/definitions/{shape}"}


def _shapes() -> dict[str, Schema]:
    scalar = {"type": ["number", "string"]}
    number = _reference("number")
    box = {"type": "object", "additionalProperties": {"anyOf": [_reference("range"), number]}}
    return {
        "number": {
            "anyOf": [scalar, {"type": "array", "items": scalar, "minItems": 1, "maxItems": 1}]
        },
        "expression": number,
        "range": {"type": "array", "items": number, "minItems": 2, "maxItems": 2},
        "numbers": {"anyOf": [{"type": "array", "items": number, "minItems": 1}, scalar]},
        "flag": {"enum": [True, False, 1, 0, *keys.TRUE_WORDS, *keys.FALSE_WORDS]},
        "text": scalar,
        "conditions": {"type": ["string", "array"], "items": {"type": "string"}},
        "formula": {"type": ["string", "boolean"]},
        "region": {
            "anyOf": [box, {"type": "string"}, {"type": "array", "items": _reference("region")}]
        },
    }


def _mapping(table: Mapping[str, Key]) -> Schema:
    return {
        "type": "object",
        "properties": {name: _value(key) for name, key in table.items()},
        "required": [name for name, key in table.items() if key.required],
        "additionalProperties": False,
    }


def _value(key: Key) -> Schema:
    forms: list[Schema] = [] if key.holds == "other" else [_reference(key.holds)]
    if key.choices:
        forms.append({"enum": list(key.choices)})
    if key.keys:
        forms.append(_mapping(key.keys))
    described = {"description": key.meaning}
    if key.named:
        kinds = "object" if key.required else ["object", "null"]
        return described | {"type": kinds, "additionalProperties": {"anyOf": forms}}
    return described | {"anyOf": forms}
