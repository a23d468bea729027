from datetime import timedelta

from streams.alerts.dcr.grades import CANCELLED, GRADES
from tests.support.shared import ROOT


def duration(lifetime):
    if lifetime > timedelta(days=1):
        return f"{lifetime.days} days"
    minutes = lifetime // timedelta(minutes=1)
    return f"{minutes} min" if minutes % 60 else f"{minutes // 60} h"


def row(category, grade):
    # Saiki's own keys, for what no single field says, lie between the levels and the notices.
    codes = [code for code in sorted(grade.codes) if not 100 <= code < 200]
    cells = [
        category,
        ", ".join(map(str, codes)),
        grade.meaning + (" (ends it)" if grade.ends else ""),
        grade.severity,
        grade.urgency,
        grade.certainty,
        duration(grade.lifetime),
    ]
    return f"| {' | '.join(cells)} |"


def rows():
    graded = [row(f"`{name}`", grade) for name, grades in GRADES.items() for grade in grades]
    return [*graded, row("any", CANCELLED)]


def test_the_manual_shows_the_table_that_the_code_uses():
    manual = (ROOT / "docs/categories.md").read_text(encoding="utf-8")
    table = manual.partition("| Category | Codes | Meaning |")[2].partition("\n\n")[0]
    assert table.splitlines()[2:] == rows()
