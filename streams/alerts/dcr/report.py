"""What each category says, and the rules that all share: actions, claims and cancellations."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from streams.alerts.dcr.grades import CANCELLED, Grade, longest_lifetime
from streams.alerts.event import SEVERITIES, Action, Area, Text
from streams.alerts.meaning import Claim, Description, Part
from streams.alerts.names import Names
from streams.alerts.wording import fill, jst_time, sentences, text

Details = dict[str, Any]

CORRECTION = 1
CANCELLATION = 2


class Finding(NamedTuple):
    """One statement of a bulletin."""

    subject: str
    """Without the category in front."""
    grade: Grade
    area: Area | None = None
    scope: int | None = None
    """The code of the one area that the subject is about, if it is about one."""
    lowers: bool = False
    """It lifts a warning but leaves a lesser one."""
    ended_lifetime: timedelta | None = None
    """The lifetime of what it may end, where that is not the category's longest."""
    level: int = 0
    """Which of the subject's levels it gives. A cancellation finds its report by this."""


class Report(NamedTuple):
    """A bulletin's body, read as if it had been issued in the ordinary way."""

    title: Text
    """Which report this is, with no word on how grave: a cancellation shows nothing else."""
    headline: Text
    description: Sequence[Text | None]
    findings: Sequence[Finding]
    instruction: Sequence[Text | None] = ()
    onset_at: datetime | None = None
    continues: bool = False
    """The bulletin shows that the hazard goes on in places that are not named here."""
    settles: Sequence[Finding] = ()
    """What it ends without saying so, as an investigation's result ends the investigation."""


class Category(NamedTuple):
    name: str
    key: tuple[str, ...] | None
    """The fields, beyond the header, that parts of a bulletin share. None if it is never split."""
    details: Callable[[Sequence[Part], datetime, Names], Details]
    report: Callable[[Details, Sequence[Part], datetime, Names], Report]


def gravity(grade: Grade) -> tuple[bool, int, bool]:
    """A sort key that puts the worst first, and what is over last."""
    return grade.ends, -SEVERITIES.index(grade.severity), not grade.codes


def conclude(part: Part, report: Report, details: Details, issued_at: datetime) -> Description:
    # Worst first, so that a hold beats an end wherever two findings meet.
    findings = sorted(report.findings, key=lambda finding: gravity(finding.grade))
    information_type = part.fields["information_type"]
    cancelled = information_type == CANCELLATION
    claims: dict[str, Claim] = {}
    for finding in (*findings, *report.settles):
        claims.setdefault(finding.subject, _claim(part.category, finding, issued_at, cancelled))

    worst = findings[0].grade
    lifetime = max(each.grade.lifetime for each in findings if each.grade.ends == worst.ends)
    action: Action = "ALL_CLEAR" if worst.ends else "ISSUE"
    instruction = sentences(report.instruction)
    if cancelled:
        action, worst, lifetime, instruction = "CANCEL", CANCELLED, CANCELLED.lifetime, text()
        report = _withdrawn(report, findings)
    elif information_type == CORRECTION:
        action = "UPDATE"
        report = report._replace(headline=fill("【訂正】{}", "Correction: {}", report.headline))
    elif (report.continues or not worst.ends) and any(
        each.lowers or each.grade.ends for each in findings
    ):
        action = "UPDATE"

    issued = fill("{}発表", "Issued at {}", jst_time(issued_at)) if part.issued_at else None
    return Description(
        action=action,
        severity=worst.severity,
        urgency=worst.urgency,
        certainty=worst.certainty,
        onset_at=report.onset_at,
        expires_at=issued_at + lifetime,
        headline=report.headline,
        description=sentences([*report.description, issued]),
        instruction=instruction,
        areas=_areas(findings, cancelled),
        details=details,
        claims=sorted(claims.values()),
    )


def _claim(category: str, finding: Finding, issued_at: datetime, cancelled: bool) -> Claim:
    subject = f"{category}/{finding.subject}"
    area = None if finding.scope is None else str(finding.scope)
    says = f"{'lifted' if finding.grade.ends else 'level'} {finding.level}"
    if not cancelled and not finding.grade.ends:
        return Claim(subject, "hold", issued_at + finding.grade.lifetime, area, says=says)
    expires_at = issued_at + (finding.ended_lifetime or longest_lifetime(category))
    return Claim(subject, "cancel" if cancelled else "end", expires_at, area, says=says)


def _areas(findings: Sequence[Finding], cancelled: bool) -> list[Area]:
    areas: dict[str, Area] = {}
    for finding in findings:
        if finding.area and finding.area["code"] not in areas:
            grade = finding.grade
            areas[finding.area["code"]] = {
                **finding.area,
                "severity": (CANCELLED if cancelled else grade).severity,
                "lifted": not (grade.ends or finding.lowers) if cancelled else grade.ends,
            }
    return list(areas.values())


def _withdrawn(report: Report, findings: Sequence[Finding]) -> Report:
    headline = fill("【取消】{}", "Cancelled: {}", report.title)
    if all(each.grade.ends or each.lowers for each in findings):
        headline = fill("【解除の取消】{}", "Lifting cancelled: {}", report.title)
    description = [
        text("この情報は取り消されました", "This report has been withdrawn"),
        text(
            "それより前に発表されていた警報等は、続いているものとしてください",
            "Treat whatever was in force before it as still in force",
        ),
    ]
    return report._replace(headline=headline, description=description, onset_at=None)
