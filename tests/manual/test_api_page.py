"""The tables of docs/api.md are those of the server."""

import re

from streams.web.health import PROBLEMS
from streams.web.query import FILTERS, POINT
from streams.web.routes import ROUTES
from tests.support.shared import ROOT

PAGE = (ROOT / "docs/api.md").read_text("utf-8")


def rows(heading):
    table = re.search(rf"^\| {heading} \|.*?\n\n", PAGE, re.DOTALL | re.MULTILINE)[0]
    return [line.split("|")[1:-1] for line in table.strip().splitlines()[2:]]


def words(cell):
    return re.findall(r"[^`, ]+", cell)


def test_each_route_is_listed_with_the_parameters_that_it_takes():
    groups = {"filters": FILTERS, "point": POINT}
    listed = {
        path: {name for word in words(parameters) for name in groups.get(word, [word])}
        for paths, parameters, _ in rows("Route")
        for path in words(paths)
    }
    assert listed == {route.path: set(route.parameters) for route in ROUTES}


def test_the_filters_and_the_point_have_the_servers_names():
    assert [re.search(r"(\w+)=", example)[1] for example, _ in rows("Filter")] == list(FILTERS)
    assert re.search(r"A point, `(\w+)=[\d.]+&(\w+)=", PAGE).groups() == POINT


def test_every_problem_is_explained():
    assert [words(name)[0] for name, *_ in rows("Problem")] == list(PROBLEMS)
