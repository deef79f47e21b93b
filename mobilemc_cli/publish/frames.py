"""Move a page's frames into one file for wide screens and one for narrow ones.

A reader then fetches only the pictures that they will see. The files are scripts, which
a browser will load from disk where it would refuse to fetch data.
"""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

__all__: list[str] = []


def move_to_files(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: object
) -> None:
    """Replace the frames in the page's body by the addresses of their files."""
    for view in ("wide", "narrow"):
        element = re.compile(
            f'<script type="application/json" data-view="{view}">([^<]*)</script>'
        )
        if figures := element.findall(context.get("body", "")):
            script = f'mobilemcFrames("{view}",[{",".join(figures)}])'.encode()
            name = f"_frames/{hashlib.sha256(script).hexdigest()[:16]}.js"
            Path(app.outdir, name).parent.mkdir(exist_ok=True)
            Path(app.outdir, name).write_bytes(script)
            context["body"] = element.sub("", context["body"]) + (
                f'<data class="mobilemc-frames" data-view="{view}" '
                f'value="{context["pathto"](name, True)}"></data>'
            )


def read(file: Path) -> list[Any]:
    """What each figure of a page keeps in such a file."""
    return json.loads(file.read_text("utf-8").partition(",")[2].removesuffix(")"))
