"""A report as one HTML file that needs no script and no network."""

from __future__ import annotations

import base64
import io
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from gaitid_models.core.errors import GaitidError
from gaitid_models.evaluation.tables import StudyTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.7rem; margin-bottom: .3rem; overflow-wrap: anywhere; }
h2 { font-size: 1.25rem; margin-top: 2.4rem; border-bottom: 1px solid #d5dae1; }
.verdict { font-size: 1.1rem; background: #eef4fa; border-left: 4px solid #1f6fb2; padding: 1rem; }
.table { overflow-x: auto; margin: 1.2rem 0 .4rem; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .92rem; }
caption { text-align: left; font-weight: 600; padding-bottom: .3rem; white-space: nowrap; }
th, td { padding: .25rem .7rem; text-align: left; border-bottom: 1px solid #e4e8ed; }
th { background: #f3f5f8; vertical-align: bottom; }
.number { text-align: right; }
.note, figcaption { color: #55606e; font-size: .88rem; margin-top: .2rem; }
figure { margin: 1.4rem 0; break-inside: avoid; }
img { max-width: 100%; height: auto; }
"""

_SCREEN_DPI = 96


class Page:
    """Collects a report's parts in order. All text is escaped."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._parts = [f"<h1>{escape(title)}</h1>"]

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def verdict(self, text: str) -> None:
        self._parts.append(f'<p class="verdict">{escape(text)}</p>')

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def table(self, table: StudyTable) -> None:
        classes = [' class="number"' if numeric else "" for numeric in table.numeric()]

        def row(tag: str, cells: list[str]) -> str:
            pairs = zip(classes, cells, strict=True)
            return "<tr>" + "".join(f"<{tag}{c}>{escape(t)}</{tag}>" for c, t in pairs) + "</tr>"

        body = "\n".join(row("td", cells) for cells in table.shown())
        self._parts.append(
            f'<div class="table"><table><caption>{escape(table.title)}</caption>\n'
            f"<thead>{row('th', list(table.columns))}</thead>\n<tbody>{body}</tbody></table></div>"
        )
        if table.note:
            self._parts.append(f'<p class="note">{escape(table.note)}</p>')

    def figure(self, figure: Figure, caption: str) -> None:
        """Add a `matplotlib.figure.Figure`. Made directly, it needs neither pyplot nor a screen."""
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=1.5 * _SCREEN_DPI)
        data = base64.b64encode(image.getvalue()).decode()
        width = round(figure.get_figwidth() * _SCREEN_DPI)
        self._parts.append(
            f'<figure><img alt="{escape(caption)}" width="{width}" '
            f'src="data:image/png;base64,{data}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def html(self) -> str:
        return (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"<title>{escape(self._title)}</title>\n<style>{_STYLE}</style></head>\n<body>\n"
            + "\n".join(self._parts)
            + "\n</body></html>\n"
        )

    def write(self, path: Path) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(self.html(), encoding="utf-8")
        except OSError as error:
            raise GaitidError(
                f"Cannot write the report to {path} ({error.strerror}); choose another path."
            ) from error
