"""The JSON Schema for editors. `python -m bemplugin.scenario.schema` writes the shipped copy again."""

import json
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from bemplugin.scenario.model import Scenario

SCHEMA_FILE = Path(__file__).with_name("scenario.schema.json")


class _WithoutTitles(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> dict[str, Any]:
    schema = Scenario.model_json_schema(schema_generator=_WithoutTitles)
    schema["properties"]["$schema"] = {"type": "string"}
    schema["required"].remove("bodies")
    schema["anyOf"] = [{"required": ["bodies"]}, {"required": ["import"]}]
    return {"$schema": GenerateJsonSchema.schema_dialect, **schema}


if __name__ == "__main__":
    SCHEMA_FILE.write_text(json.dumps(json_schema(), indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
