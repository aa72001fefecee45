"""The page that `sweep --report` writes."""

from collections import defaultdict
from html import escape
from pathlib import Path

import plotly.graph_objects as go

from groundtwin.reports.page import Section, figure, write_page
from groundtwin.reports.sweep_tables import label, remarks, table, written
from groundtwin.studies.sweep.ranking import Row
from groundtwin.studies.sweep.study import Sweep

_MOST_IN_LEGEND = 12


def write_report(path: Path, sweep: Sweep) -> None:
    _, headers, rows = table(sweep)
    sections = [Section("Cases", "\n".join(remarks(sweep)), headers, rows)]
    hint = "A hollow mark is a case that breaks a constraint." if sweep.ranking.constraints else ""
    for name in sweep.ranking.columns:
        if any(row.figures.get(name) is not None for row in sweep.rows):
            sections.append(Section(name, hint, figure=_plot(sweep, name)))
    write_page(path, f"Sweep of {sweep.plant}", sections)


def _plain(text: str) -> str:
    """plotly draws some HTML tags."""
    return escape(text, quote=False)


def _plot(sweep: Sweep, name: str) -> go.Figure:
    """Against the first varied key, with a line for each setting of the keys that do not simply follow it."""
    across, *others = sweep.varied
    steps = len({written(case[across]) for case in sweep.cases})
    others = [key for key in others if len({written([case[across], case[key]]) for case in sweep.cases}) > steps]
    numeric = all(type(row.values[across]) in (int, float) for row in sweep.rows if row.figures)
    lines: dict[str, list[Row]] = defaultdict(list)
    for row in sorted((row for row in sweep.rows if row.figures), key=lambda row: row.values[across] if numeric else 0):
        lines[label({key: row.values[key] for key in others})].append(row)
    drawn = figure(across, name).update_layout(showlegend=1 < len(lines) <= _MOST_IN_LEGEND)
    for title, rows in sorted(lines.items()):
        drawn.add_scatter(
            x=[row.values[across] if numeric else _plain(written(row.values[across])) for row in rows],
            y=[row.figures.get(name) for row in rows],
            name=_plain(title),
            mode="lines+markers" if numeric else "markers",
            marker={"size": 10, "symbol": ["circle-open" if row.unmet else "circle" for row in rows]},
        )
    for constraint in sweep.ranking.constraints:
        if constraint.figure == name:
            drawn.add_hline(constraint.bound, line={"dash": "dash"})
    return drawn
