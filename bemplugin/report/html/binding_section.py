"""The binding force of each pair, with its zeros."""

import itertools
from collections.abc import Iterator

from bemplugin.report.binding import FIGURES, MEANING, ZERO_FIGURES, Pair, binding_charts, zero_rows
from bemplugin.report.html.charts import captioned
from bemplugin.report.html.markup import Html, gallery, note, table, tag
from bemplugin.report.sweep_grid import FoldedSweep

_CHARTED_PAIRS = 6
_ZEROS = 40


def binding_section(pairs: list[Pair], sweep: FoldedSweep) -> Iterator[Html]:
    if not pairs:
        return
    yield tag("h3", "Binding force")
    yield note(MEANING)
    charts = [chart for pair in pairs[:_CHARTED_PAIRS] for chart in binding_charts(pair, sweep)]
    yield gallery(map(captioned, charts), "wide") if charts else Html()
    yield table(list(map(str.capitalize, FIGURES)), [pair.figures(slice(None)) for pair in pairs])
    if zeros := list(itertools.islice((row for pair in pairs for row in zero_rows(pair, sweep)), _ZEROS + 1)):
        yield table(list(map(str.capitalize, ZERO_FIGURES)), zeros[:_ZEROS], left=3)
        yield note(
            "Zeros are interpolated between the samples. A stable one holds the pair along its axis only.",
            " There are more in binding.csv." * (len(zeros) > _ZEROS),
        )
