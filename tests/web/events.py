"""Alert events made to order, valid against the schema."""

from datetime import UTC, datetime, timedelta

from streams.places.geometry import outline

NOW = datetime(2024, 1, 1, 7, 12, tzinfo=UTC)


def text(words):
    return {"ja": f"{words}（日本語）", "en": words}


def area(code=360, prefectures=(17,), severity="SEVERE", **changes):
    return {
        "scheme": "dcr_tsunami_region",
        "code": str(code),
        "name": text(f"Area {code}"),
        "prefectures": list(prefectures),
        "severity": severity,
        "lifted": False,
        "polygon": None,
    } | changes


def circle(latitude, longitude, km):
    ring = outline(
        {
            "latitude": latitude,
            "longitude": longitude,
            "semi_major_km": km,
            "semi_minor_km": km,
            "azimuth_deg": 0,
        }
    )
    return area(0, [], scheme="dcx_ellipse", polygon=ring)


def event(alert_id="a", *, revision=1, level="CONFIRMED", at=NOW, **changes):
    areas = changes.get("areas", [area(severity=changes.get("severity", "SEVERE"))])
    return {
        "alert_id": alert_id,
        "event_id": f"{alert_id}-{revision}",
        "revision": revision,
        "changes": ["NEW" if revision == 1 else "CONTENT"],
        "system": "QZSS_DCR",
        "category": "tsunami",
        "status": "ACTUAL",
        "action": "ISSUE",
        "severity": "SEVERE",
        "urgency": "IMMEDIATE",
        "certainty": "LIKELY",
        "issued_at": at,
        "onset_at": None,
        "expires_at": at + timedelta(hours=1),
        "first_heard_at": at,
        "headline": text(f"Headline {alert_id}"),
        "description": text("Description"),
        "instruction": text("Go to high ground"),
        "areas": areas,
        "prefectures": sorted({number for each in areas for number in each["prefectures"]}),
        "details": {"tsunami": {"notifications": [], "entries": []}},
        "subjects": [f"tsunami/{each['code']}" for each in areas],
        "supersedes": [],
        "related": [],
        "assembly": {"state": "SETTLED", "parts": 1, "expected_parts": None, "missing_pages": []},
        "verification": {
            "level": level,
            "receiver_count": 2,
            "receivers": ["roof-wajima", "roof-suzu"],
            "satellites": [184, 185],
            "repaired": False,
            "corrected_bits": 0,
            "split_from": None,
        },
        "unknown_codes": [],
        "frames": [],
    } | changes
