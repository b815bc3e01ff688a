"""Completes the OpenAPI document with the descriptions in `glossary.toml`."""

import tomllib
from importlib.resources import files
from typing import Any

from fastapi import FastAPI


class DescribedApp(FastAPI):
    def openapi(self) -> dict[str, Any]:
        if self.openapi_schema is None:
            _describe(super().openapi())
        return super().openapi()


def _describe(document: dict[str, Any]) -> None:
    glossary = tomllib.loads((files("csms.web") / "glossary.toml").read_text("utf-8"))

    def fill(field: dict[str, Any], table: str, key: str) -> None:
        if text := glossary.get(table, {}).get(key):
            field.setdefault("description", text)

    for model, schema in document["components"]["schemas"].items():
        for name, field in schema.get("properties", {}).items():
            fill(field, model, name)
    for path, operations in document["paths"].items():
        for each in (
            p for operation in operations.values() for p in operation.get("parameters", ())
        ):
            before = path.partition(f"/{{{each['name']}}}")[0].rpartition("/")[2]
            fill(each, each["in"], before if each["in"] == "path" else each["name"])
