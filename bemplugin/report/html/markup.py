"""Pieces of HTML. Every plain string is escaped on its way in; only `Html` passes as it is."""

import html
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from bemplugin.report.formatting import printable

Content = str | Iterable["Content"]


class Html(str):
    """Text that is markup already."""


def joined(content: Content) -> Html:
    if isinstance(content, str):
        return content if isinstance(content, Html) else Html(html.escape(printable(content)))
    return Html("".join(map(joined, content)))


def _attribute(key: str, value: str | float) -> str:
    text = joined(value) if isinstance(value, str) else round(value, 1)
    return f' {key.rstrip("_").replace("_", "-")}="{text}"'


def tag(name: str, /, *content: Content, **attributes: str | float | None) -> Html:
    """In an attribute's name, `_` stands for `-`, and is dropped at the end."""
    written = "".join(_attribute(key, value) for key, value in attributes.items() if value is not None)
    return Html(f"<{name}{written}>{joined(content)}</{name}>")


def symbol(label: str) -> Html:
    """One of our own labels, such as P_abs, with its subscript."""
    return Html(re.sub(r"_(\w+)", r"<sub>\1</sub>", joined(label)))


def style_sheet() -> Html:
    return Html(Path(__file__).with_name("style.css").read_text("utf-8"))


def note(*content: Content) -> Html:
    return tag("p", content, class_="note")


def folded(title: Content, content: Content, shown: bool = False) -> Html:
    return tag("details", tag("summary", title), content, open="" if shown else None)


def row(cells: Sequence[Content], left: int, cell: str = "td", kind: str | None = None) -> Html:
    """The first `left` cells are text, and the rest numbers."""
    return tag(
        "tr", (tag(cell, c, class_="text" if n < left else None) for n, c in enumerate(cells)), class_=kind
    )


def table_of_rows(header: Sequence[Content], rows: Iterable[Html], left: int) -> Html:
    return tag(
        "div", tag("table", tag("thead", row(header, left, "th")), tag("tbody", rows)), class_="scroll"
    )


def table(
    header: Sequence[Content], rows: Sequence[Sequence[Content]], left: int = 1, limit: int = 300
) -> Html:
    if not rows:
        return Html()
    more = note(f"And {len(rows) - limit:,} more rows.") if len(rows) > limit else ""
    return joined([table_of_rows(header, (row(cells, left) for cells in rows[:limit]), left), more])


def legend(entries: Iterable[tuple[str, Content]]) -> Html:
    """Each entry is a colour and its meaning."""
    keys = (tag("span", tag("i", style=f"background:{colour}"), meaning) for colour, meaning in entries)
    return tag("p", keys, class_="legend")


def gallery(figures: Iterable[Html], kind: str = "") -> Html:
    return tag("div", figures, class_=f"gallery {kind}".strip())
