"""The kinds of panel that the dashboard has, and their colours."""

from collections.abc import Mapping
from string import ascii_uppercase
from typing import TypeVar

from grafana_foundation_sdk.builders import (
    common,
    dashboard,
    prometheus,
    stat,
    statetimeline,
    table,
    text,
    timeseries,
)
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models import dashboard as models
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

from deploy.grafana.queries import NOT_KNOWN, NOTHING, STALE

DATASOURCE = models.DataSourceRef(type_val="prometheus", uid="${datasource}")
GOOD, ATTENTION, BAD, GREY, PLAIN = "green", "orange", "red", "#6e7079", "blue"

Panel = stat.Panel | statetimeline.Panel | table.Panel | text.Panel | timeseries.Panel
Queries = Mapping[str, str]
"""PromQL by legend."""
Words = Mapping[int, tuple[str, str]] | Mapping[str, tuple[str, str]]
"""The text and the colour that stand for a value."""

_NO_FIGURE = {STALE: ("STALE", GREY), NOT_KNOWN: ("NOT KNOWN", GREY), NOTHING: ("Nothing", GOOD)}
_Queried = TypeVar("_Queried", stat.Panel, statetimeline.Panel, table.Panel, timeseries.Panel)


def link(title: str, url: str) -> dashboard.DashboardLink:
    return (
        dashboard.DashboardLink(title)
        .type(models.DashboardLinkType.LINK)
        .icon("external link")
        .url(url)
        .target_blank(True)
    )


def _ask(panel: _Queried, title: str, about: str, queries: Queries) -> _Queried:
    """A tile or a table asks for the present only. Over a range it would show an old value."""
    panel.title(title).description(about).datasource(DATASOURCE)
    for letter, (legend, expr) in zip(ascii_uppercase, queries.items(), strict=False):
        query = prometheus.Dataquery().ref_id(letter).datasource(DATASOURCE).expr(expr)
        if isinstance(panel, table.Panel):
            query.format(PromQueryFormat.TABLE)
        query.instant() if isinstance(panel, stat.Panel | table.Panel) else query.range()
        panel.with_target(query.legend_format(legend))
    return panel


def _mappings(words: Words) -> list[models.ValueMapping]:
    results = {
        str(value): models.ValueMappingResult(text=word, color=colour, index=index)
        for index, (value, (word, colour)) in enumerate(words.items())
    }
    return [models.ValueMap(results)]


def _thresholds(base: str, steps: Mapping[float, str]) -> dashboard.ThresholdsConfig:
    above = [models.Threshold(value=value, color=colour) for value, colour in steps.items()]
    config = dashboard.ThresholdsConfig().mode(models.ThresholdsMode.ABSOLUTE)
    return config.steps([models.Threshold(color=base), *above])


def _by_thresholds() -> dashboard.FieldColor:
    return dashboard.FieldColor().mode(models.FieldColorModeId.THRESHOLDS)


def tile(
    title: str,
    about: str,
    queries: Queries,
    *,
    colour: str = GOOD,
    steps: Mapping[float, str] | None = None,
    words: Mapping[int, tuple[str, str]] | None = None,
    unit: str = "none",
) -> stat.Panel:
    """A figure, in `colour` up to the first of the steps."""
    named = kinds.BigValueTextMode.VALUE_AND_NAME if any(queries) else kinds.BigValueTextMode.VALUE
    return (
        _ask(stat.Panel(), title, about, queries)
        .unit(unit)
        .decimals(0)
        .mappings(_mappings(_NO_FIGURE | dict(words or {})))
        .thresholds(_thresholds(colour, steps or {}))
        .color_scheme(_by_thresholds())
        .color_mode(kinds.BigValueColorMode.VALUE)
        .graph_mode(kinds.BigValueGraphMode.NONE)
        .text_mode(named)
        .justify_mode(kinds.BigValueJustifyMode.CENTER)
        .orientation(kinds.VizOrientation.VERTICAL)
        .wide_layout(False)
        .text(common.VizTextDisplayOptions().title_size(16).value_size(22))
        .reduce_options(common.ReduceDataOptions().calcs(["last"]))
    )


def answer(panel: stat.Panel, fine_up_to: tuple[float, str] | None = None) -> stat.Panel:
    """A tile that can be read across a room. A small figure can be put as a word."""
    if fine_up_to:
        limit, word = fine_up_to
        fine = models.DashboardRangeMapOptions(0, limit, models.ValueMappingResult(word, GOOD))
        panel.mappings([*_mappings(_NO_FIGURE), models.RangeMap(fine)])
    sizes = common.VizTextDisplayOptions().title_size(16).value_size(26)
    return panel.color_mode(kinds.BigValueColorMode.BACKGROUND_SOLID).text(sizes)


def listing(
    title: str,
    about: str,
    query: str,
    columns: Mapping[str, str],
    *,
    coloured: str,
    words: Words | None = None,
    unit: str = "none",
    limit: float | None = None,
) -> table.Panel:
    """`columns` gives headings to labels and to `Value`. It is sorted by the `coloured` one."""
    fields = {
        "excludeByName": dict.fromkeys(sorted({"Time", "Value"} - {*columns}), True),
        "indexByName": {name: index for index, name in enumerate(columns)},
        "renameByName": dict(columns),
    }
    background = kinds.TableColoredBackgroundCellOptions(kinds.TableCellBackgroundDisplayMode.BASIC)
    mappings = _mappings(_NO_FIGURE) + (_mappings(words) if words else [])
    style = {"custom.cellOptions": background, "custom.width": 104, "mappings": mappings}
    order = common.TableSortByFieldState().display_name(columns[coloured])
    return (
        _ask(table.Panel(), title, about, {"": query})
        .with_transformation(models.DataTransformerConfig(id_val="organize", options=fields))
        .unit(unit)
        .min_width(80)
        .align(kinds.FieldTextAlignment.LEFT)
        .cell_height(kinds.TableCellHeight.SM)
        .thresholds(_thresholds("transparent", {} if limit is None else {limit: ATTENTION}))
        .color_scheme(_by_thresholds())
        .sort_by([order.desc(coloured == "Value")])
        .override_by_name(columns[coloured], _properties(style))
    )


def _properties(values: Mapping[str, object]) -> list[models.DynamicConfigValue]:
    return [models.DynamicConfigValue(id_val=name, value=value) for name, value in values.items()]


def with_width(panel: table.Panel, heading: str, pixels: int) -> table.Panel:
    return panel.override_by_name(heading, _properties({"custom.width": pixels}))


def with_link(panel: table.Panel, heading: str, title: str, url: str) -> table.Panel:
    return panel.override_by_name(heading, _properties({"links": [link(title, url).build()]}))


def graph(
    title: str,
    about: str,
    queries: Queries,
    *,
    unit: str = "none",
    colours: Mapping[str, str] | None = None,
    target: float | None = None,
) -> timeseries.Panel:
    """A series named in `colours` keeps its colour, whichever others are shown."""
    legend = common.VizLegendOptions().show_legend(True).display_mode(kinds.LegendDisplayMode.LIST)
    panel = (
        _ask(timeseries.Panel(), title, about, queries)
        .unit(unit)
        .min(0)
        .line_width(2)
        .show_points(kinds.VisibilityMode.NEVER)
        .color_scheme(dashboard.FieldColor().mode(models.FieldColorModeId.PALETTE_CLASSIC))
        .legend(legend.placement(kinds.LegendPlacement.BOTTOM))
        .tooltip(common.VizTooltipOptions().mode(kinds.TooltipDisplayMode.MULTI))
    )
    for name, colour in (colours or {}).items():
        fixed = models.FieldColor(models.FieldColorModeId.FIXED, colour)
        panel.override_by_name(name, _properties({"color": fixed}))
    if target is not None:
        dashed = common.GraphThresholdsStyleConfig().mode(kinds.GraphThresholdsStyleMode.DASHED)
        panel.thresholds(_thresholds("transparent", {target: BAD})).thresholds_style(dashed)
    # A line of zeros would get an axis up to 100.
    return panel.axis_soft_max(1.2 * (target or 1))


def as_bars(panel: timeseries.Panel) -> timeseries.Panel:
    """For `queries.counted`. Each bar stands over the step that it counts."""
    return (
        panel.draw_style(kinds.GraphDrawStyle.BARS)
        .bar_alignment(kinds.BarAlignment.BEFORE)
        .fill_opacity(100)
        .line_width(1)
        .decimals(0)
        .stacking(common.StackingConfig().mode(kinds.StackingMode.NORMAL))
        .interval("1m")
        .no_value("None counted")
    )


def timeline(title: str, about: str, queries: Queries, words: Words) -> statetimeline.Panel:
    return (
        _ask(statetimeline.Panel(), title, about, queries)
        .mappings(_mappings(words))
        .color_scheme(dashboard.FieldColor().mode(models.FieldColorModeId.FIXED).fixed_color(GREY))
        .merge_values(True)
        .show_value(kinds.VisibilityMode.AUTO)
        .fill_opacity(100)
        .row_height(0.8)
        .legend(common.VizLegendOptions().show_legend(False))
    )


def note(title: str, markdown: str) -> text.Panel:
    return text.Panel().title(title).content(markdown)
