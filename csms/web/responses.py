import json
import re
from typing import Any

from fastapi.responses import JSONResponse


class Json(JSONResponse):
    """For what chargers and callers wrote, which may hold NaN or text that is not valid Unicode."""

    def render(self, content: Any) -> bytes:
        outside_strings = r'("(?:\\.|[^"\\])*")|NaN|-?Infinity'
        return re.sub(
            outside_strings, lambda found: found[1] or "null", json.dumps(content)
        ).encode()
