"""The same frames in many layouts. Where the real tool is at hand, it writes the file."""

import base64
import bz2
import csv
import gzip
import io
import json
import lzma
import os
import random
import shutil
import subprocess
import sys
from datetime import UTC

import pytest

from tests.receivers.samples import rtklib, sentence, sfrbx
from tests.receivers.test_archives import zipped
from tests.support.logs import noto, run_on
from tests.support.shared import unavailable


def lines(write, head="", end="\n"):
    return lambda rows: head + "".join(write(row) + end for row in rows)


def objects(rows):
    return [{"time": row.iso, "msg": row.sentence} for row in rows]


def utc(row):
    return row.time.astimezone(UTC)


def gps(row):
    """Week and second. Week 2295 began on 2023-12-31, and GPS time is 18 s ahead."""
    return 2295, 86_400 + utc(row).hour * 3600 + row.time.minute * 60 + row.time.second + 18


def rmc(row):
    return sentence(f"GNRMC,{utc(row):%H%M%S}.00,A,,,,,0.0,,{utc(row):%d%m%y},,,A,V".encode())


def ubx_stream(rows):
    return b"".join(rmc(row) + sfrbx(row.data, 185) for row in rows)


def nmea_stream(rows):
    return b"".join(rmc(row) + row.sentence.encode() + b"\r\n" for row in rows)


def tool(*command, of=ubx_stream):
    def write(rows):
        if not shutil.which(command[0]):
            unavailable(f"{command[0]} is not installed")
        return subprocess.check_output(command, input=of(rows))

    return write


def in_rows(write, size=16):
    def dump(rows):
        data = ubx_stream(rows)
        return "".join(f"{write(i, data[i : i + size])}\n" for i in range(0, len(data), size))

    return dump


def table(*names, cells, **dialect):
    def write(rows):
        text = io.StringIO()
        csv.writer(text, **dialect).writerows([names, *map(cells, rows)])
        return text.getvalue()

    return write


def japanese(encoding):
    write = table(
        "発表時刻",
        "種別",
        "受信日時",
        "電文",
        cells=lambda r: [
            f"{r.time:%F} 23:59",
            "震度速報（石川）",
            f"{r.time:%Y年%m月%d日 %H時%M分%S秒}",
            r.hex,
        ],
    )
    return lambda rows: write(rows).encode(encoding)


JSON = {
    "sorted keys, with tabs": lambda r: json.dumps(objects(r), indent="\t", sort_keys=True),
    "no indent": lambda r: json.dumps(objects(r), indent=0),
    "wrapped": lambda r: json.dumps({"exported_at": "2025-05-05T00:00Z", "events": objects(r)}),
    "joined objects": lambda r: "".join(map(json.dumps, objects(r))),
    "joined pretty objects": lambda r: "\n".join(json.dumps(o, indent=2) for o in objects(r)),
    "an object a line": lambda r: "[\n" + ",\n".join(map(json.dumps, objects(r))) + "\n]",
    "cut short": lambda r: json.dumps(objects(r), indent=1)[:-5],
    "siblings": lambda rows: json.dumps(
        [{"data": {"raw": r.hex}, "meta": {"rx": {"ts": r.at}}} for r in rows], indent=2
    ),
    "keyed by time": lambda rows: json.dumps({r.iso: r.sentence for r in rows}, indent=2),
    "keyed by Unix time": lambda rows: json.dumps({r.at: {"hex": r.hex} for r in rows}),
    "keyed by id": lambda r: json.dumps({f"-N{i}x": o for i, o in enumerate(objects(r))}),
    "pairs": lambda rows: json.dumps([[r.at / 1000, r.hex] for r in rows]),
    "pretty pairs": lambda rows: json.dumps([[r.hex, r.iso] for r in rows], indent=4),
    "a row of names": lambda rows: json.dumps(
        [["time", "expires", "hex"], *([r.iso, "2024-02-01T00:00Z", r.hex] for r in rows)]
    ),
    "names and rows": lambda rows: json.dumps(
        {"columns": ["msg", "time"], "index": [0, 1], "data": [[r.hex, r.at] for r in rows]}
    ),
    "columns as lists": lambda rows: json.dumps(
        {"msg": [r.hex for r in rows], "time": [r.iso for r in rows], "note": "x"}, indent=1
    ),
    "columns as objects": lambda rows: json.dumps(
        {"time": dict(enumerate(r.at for r in rows)), "msg": dict(enumerate(r.hex for r in rows))}
    ),
    "batches": lambda rows: json.dumps([{"frames": [r.hex], "received": r.iso} for r in rows]),
    "in a string": lines(
        lambda r: json.dumps({"log": json.dumps({"raw": r.hex}) + "\n", "time": r.iso})
    ),
    "with a line end": lines(lambda r: json.dumps({"log": r.sentence + "\r\n", "time": r.iso})),
    "escaped": lambda r: json.dumps(objects(r)).replace("$", "\\u0024").replace("+", "\\u002B"),
    "the journal's": lines(
        lambda r: json.dumps(
            {"_BOOT_ID": "9aac" * 8, "MESSAGE": r.sentence, "__REALTIME_TIMESTAMP": f"{r.at}000"}
        )
    ),
    "MongoDB's": lines(lambda r: json.dumps({"hex": r.hex, "at": {"$date": r.iso}})),
    "Japanese keys": lambda rows: json.dumps(
        [
            {"受信日時": f"{r.time:%Y/%m/%d %X}", "発表時刻": "2024/01/01 23:00", "電文": r.hex}
            for r in rows
        ]
    ),
    "a sentence and its hex": lines(
        lambda r: json.dumps({"hex": r.hex, "nmea": r.sentence, "time": r.iso})
    ),
    "a date outside": lambda rows: json.dumps(
        {
            "date": "2024-01-01",
            "tz": "JST",
            "log": [{"t": f"{r.time:%X}", "m": r.hex} for r in rows],
        }
    ),
    "bytes": lines(lambda r: json.dumps({"time": r.iso, "buffer": {"data": list(r.data)}})),
    "base64": lines(lambda r: json.dumps({"t": r.at, "data": base64.b64encode(r.data).decode()})),
    "a packet": lines(lambda r: json.dumps({"time": r.iso, "ubx": sfrbx(r.data, 185).hex()})),
    "week and second": lines(
        lambda r: json.dumps({"week": gps(r)[0], "tow": gps(r)[1], "nav": r.hex})
    ),
    "after a topic": lines(lambda r: f"qzss/raw {json.dumps({'msg': r.hex, 'time': r.iso})}"),
    "with Infinity": lambda r: json.dumps([{"snr": 1e999} | o for o in objects(r)], indent=1),
    "in a script": lambda rows: f"var data = {json.dumps(objects(rows))};",
    "after a request": lambda rows: f"2025-02-02 10:00:00 GET / {json.dumps(objects(rows))}",
    "Python's list": lambda rows: str(objects(rows)),
    "typed values": lambda rows: json.dumps(
        {"Items": [{"ts": {"N": str(r.at)}, "msg": {"S": r.hex}} for r in rows]}
    ),
    "camel case": lines(
        lambda r: json.dumps({"createdAt": {"_seconds": r.at // 1000}, "m": r.hex})
    ),
    "an odd name": lines(lambda r: json.dumps({"Zeit": f"/Date({r.at})/", "Raw": r.hex})),
    "keyed by day": lambda rows: json.dumps(
        {"2024-01-01": [{"time": f"{r.time:%X}", "hex": r.hex} for r in rows]}, indent=1
    ),
    "a sentence in base64": lines(
        lambda r: json.dumps({"t": r.iso, "data": base64.b64encode(r.sentence.encode()).decode()})
    ),
    "Python's": lines(lambda r: str({"time": r.iso, "msg": r.sentence})),
}
HEX = {
    "xxd": tool("xxd"),
    "xxd of text": tool("xxd", of=nmea_stream),
    "xxd by bytes": tool("xxd", "-g1", "-u", "-c24"),
    "xxd by words": tool("xxd", "-g4"),
    "xxd plain": tool("xxd", "-p"),
    "xxd plain, as wide as a frame": tool("xxd", "-p", "-c32"),
    "xxd for C": tool("xxd", "-i"),
    "xxd with no groups": tool("xxd", "-g0"),
    "base64": tool("base64"),
    "dated rows": lines(
        lambda r: "\n".join(
            f"[{r.iso}] {sfrbx(r.data, 185)[i:][:16].hex(' ')}" for i in range(0, 52, 16)
        )
    ),
    "a frame in two rows": lines(
        lambda r: f"{r.iso}\n0000: {r.data[:16].hex(' ')}\n0010: {r.data[16:].hex(' ')}"
    ),
    "63 digits in groups": lines(lambda r: f"{r.iso} {r.data.hex(' ', 4)[:-1]}"),
    "hexdump": tool("hexdump"),
    "hexdump -C": tool("hexdump", "-C"),
    "hexdump -C of text": tool("hexdump", "-C", of=nmea_stream),
    "od": tool("od", "-tx1"),
    "od with no offsets": tool("od", "-An", "-tx1", "-v"),
    "od with text": tool("od", "-Ax", "-tx1z", of=nmea_stream),
    "od by words": tool("od", "-x"),
    "one line": lambda rows: ubx_stream(rows).hex(),
    "one spaced line": lambda rows: ubx_stream(rows).hex(" "),
    "dashes": in_rows(lambda _, data: data.hex("-").upper(), 20),
    "no leading zeros": in_rows(lambda _, data: " ".join(f"{b:X}" for b in data), 25),
    "Python's literals": in_rows(lambda _, data: repr(data), 64),
    "Wireshark's": in_rows(lambda i, data: f"{i:04x}   {data.hex(' '):47}   {'.' * len(data)}"),
    "dated packets": lines(lambda r: f"{r.iso} RX {sfrbx(r.data, 185).hex(' ').upper()}"),
    "dated sentences": lines(lambda r: f"{r.iso},{r.sentence.encode().hex()}"),
    "a column of packets": table("time", "ubx", cells=lambda r: [r.iso, sfrbx(r.data, 185).hex()]),
    "colons": lines(lambda r: f"{r.iso} {r.data.hex(':')}"),
    "after a length": lines(lambda r: f"{r.iso} len 32 {r.data.hex(' ')}"),
    "0x": lines(lambda r: f"[{r.iso}] " + ", ".join(f"0x{b:02X}" for b in r.data)),
    "words": lines(lambda r: f"{r.iso} {r.data.hex(' ', 4)}"),
    "a cell for each byte": lines(lambda r: f"{r.iso},{r.data.hex(',')}"),
    "bits": lines(lambda r: f"{r.iso} {int.from_bytes(r.data) >> 6:0250b}"),
    "pyubx2's": lines(
        lambda r: (
            f"{r.iso} <UBX(RXM-SFRBX, gnssId=QZSS, svId=3, numWords=8, "
            + ", ".join(f"dwrd_0{i + 1}={int.from_bytes(r.data[4 * i :][:4])}" for i in range(8))
            + ")>"
        )
    ),
}
TIMES = {
    "above, in a comment": lines(lambda r: f"# {r.iso}\n{r.sentence}"),
    "above, from date": lines(lambda r: f"{r.time:%a %b %e %X} JST 2024\n{r.hex}\n"),
    "above, in Unix time": lines(lambda r: f"{r.at // 1000}\n{r.sentence}"),
    "above a decoded text": lines(
        lambda r: f"=== {r.time:%F %X} ===\n発表時刻: 2024年1月1日 9時00分\n震度7\nraw: {r.hex}"
    ),
    "above, in YAML": lines(lambda r: f"- time: '{r.iso}'\n  msg: {r.sentence}"),
    "below, in YAML": lines(lambda r: f"- msg: {r.sentence}\n  time: '{r.iso}'"),
    "below": lines(lambda r: f"{r.sentence}\nreceived at {r.time:%F %X}\n"),
    "XML": lines(lambda r: f'<frame time="{r.iso}">{r.hex}</frame>', "<?xml?>\n<log>\n"),
    "XML on one line": lines(lambda r: f'<f t="{r.iso}">{r.hex}</f>', "<log>", end=""),
    "SQL": lines(lambda r: f"('{r.hex}','{r.iso}')", "INSERT INTO log VALUES ", end=","),
    "below, after a title": lines(
        lambda r: f"raw: {r.hex}\nreceived: {r.iso}", "Log started 2024-01-01T16:00+09:00\n"
    ),
    "a year in a title": lines(
        lambda r: f"{r.time:%b %d %X} pi q[1]: {r.sentence}",
        "-- Logs begin at 2024-01-01 09:00 --\n",
    ),
    "separate numbers": lines(lambda r: f"{r.time:%Y %m %d %H %M %S} {r.hex}"),
    "second and week": lines(lambda r: "{1}.000,{0},J03,{2}".format(*gps(r), r.hex)),
    "a named week": lines(lambda r: "week={} tow={} {}".format(*gps(r), r.hex)),
    "week:second": lines(lambda r: "{}:{} {}".format(*gps(r), r.hex)),
    "a week above": lines(lambda r: "GPS week {}, second {}\n{}".format(*gps(r), r.sentence)),
    "a week in a title": lines(lambda r: f"{gps(r)[1]},{r.hex}", "# GPS week: 2295\ntow,hex\n"),
    "a date in words": lines(lambda r: f"{r.time:%X} {r.sentence}", "Date: 1 January 2024\n"),
    "GPS seconds": lines(lambda r: f"{gps(r)[0] * 604_800 + gps(r)[1]},{r.hex}", "gps_time,hex\n"),
    "logfmt": lines(lambda r: f'ts="{r.time:%F %X}" report_time=2024-01-01T23:00Z raw={r.hex}'),
    "a date above times": lines(lambda r: f"{r.time:%X}.000 -> {r.sentence}", "2024/01/01\n"),
    "a date above a table": lines(
        lambda r: f"{r.time:%X},{r.hex}", "日付,2024年1月1日\n時刻,電文\n"
    ),
    "a date and a time apart": lines(lambda r: f"{r.time:%F},{r.hex},{r.time:%X}"),
    "a column for each part": table(
        *"年月日時分秒", "電文", cells=lambda r: [*r.time.timetuple()[:6], r.hex]
    ),
    "compact columns": table(
        "date", "time", "hex", cells=lambda r: [20240101, f"{r.time:%H%M%S}", r.hex]
    ),
    "a zone in a comment": lines(lambda r: f"{utc(r):%F %X} {r.hex}", "# All times are UTC\n"),
    "a zone in a name": table(
        "time (UTC+09:00)", "hex", cells=lambda r: [f"{r.time:%F %X}", r.hex]
    ),
    "a zone column": table(
        "time", "tz", "hex", cells=lambda r: [f"{r.time:%F %X}", "Asia/Tokyo", r.hex]
    ),
    "UTC, unsaid": lines(lambda r: f"{utc(r):%F %X} {r.hex}"),
    "Python's logging": lines(lambda r: f"{r.time:%F %X},000 - qzss - INFO - {r.sentence}"),
    "coloured": lines(lambda r: f"\x1b[32m{r.time:%F %X}\x1b[0m \x1b[1m{r.sentence}\x1b[0m"),
    "full width": lines(lambda r: f"２０２４／０１／０１　{r.time:%X}　{r.hex}"),
    "a weekday": lines(lambda r: f"[2024/01/01(月) {r.time:%X}] {r.sentence}"),
    "for a file name": lines(lambda r: f"{r.time:%F_%H-%M-%S} {r.sentence}"),
    "week and second": lines(lambda r: "{},{}.000,{}".format(*gps(r), r.hex)),
    "week and millisecond": table(
        "TOW [ms]", "WNc [w]", "bits", cells=lambda r: [gps(r)[1] * 1000, gps(r)[0], r.hex]
    ),
    "RTKLIB's": lambda rows: b"".join(rtklib(r.data, 185, *gps(r)) for r in rows),
    "newest first": lambda rows: lines(lambda r: f"{r.iso},{r.hex}")(rows[::-1]),
    "Markdown": lines(lambda r: f"| {r.time:%F %X} | {r.hex} |", "| time | hex |\n|---|---|\n"),
    "cells with line ends": table(
        "time",
        "text",
        "nmea",
        cells=lambda r: [r.iso, "津波\n2024/1/1 23:00\n", r.sentence + "\r\n"],
    ),
}
ENCODINGS = ["cp932", "euc_jp", "iso2022_jp", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]
LAYOUTS = (
    {f"JSON: {name}": write for name, write in JSON.items()}
    | {f"hex: {name}": write for name, write in HEX.items()}
    | {f"time: {name}": write for name, write in TIMES.items()}
    | {encoding: japanese(encoding) for encoding in ENCODINGS}
)


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_frame_is_read_with_its_time(tmp_path, name):
    run = run_on(tmp_path, LAYOUTS[name](noto()))
    assert run.has(noto()), (run.summary, run.times[:2])


@pytest.mark.parametrize("flag", ["-s", "-v"])
def test_azarashis_own_output(tmp_path, flag):
    row = noto()[0]
    command = [sys.executable, "-X", "utf8", "-m", "azarashi", "nmea", flag, "--time", row.iso]
    text = subprocess.run(command, input=row.sentence.encode(), capture_output=True).stdout
    assert run_on(tmp_path, text).has([row])


@pytest.mark.parametrize(
    "name",
    [
        "JSON: wrapped",
        "JSON: pairs",
        "JSON: in a script",
        "time: SQL",
        "hex: one line",
        "hex: one spaced line",
    ],
)
def test_a_line_of_any_length(tmp_path, name):
    rows = [row for row in noto() for _ in range(150)]
    assert run_on(tmp_path, LAYOUTS[name](rows)).has(rows)


def test_a_json_line_that_was_cut_short_costs_only_itself(tmp_path):
    first, second, third = (json.dumps(each) for each in objects(noto(3)))
    for cut in range(1, second.index("$")):
        assert run_on(tmp_path, f"{first}\n{second[:cut]}\n{third}").has(noto(3)[::2]), cut


def test_random_layouts_give_the_same_alerts(tmp_path):

    def alerts(run):
        return [(each["alert_id"], each["first_heard_at"], each["frames"]) for each in run.alerts()]

    rng = random.Random(22)
    packings = [
        bytes,
        bytes,
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda d: zipped({"a": d}),
    ]
    for _ in range(int(os.environ.get("PROPERTY_ROUNDS", 40))):
        start = rng.randrange(90)
        rows = noto(104)[start : start + rng.randrange(2, 14)]
        name = rng.choice(list(LAYOUTS))
        content = LAYOUTS[name](rows)
        if isinstance(content, str):
            content = content.replace("\r\n", "\n").replace("\n", rng.choice(["\n", "\r\n", "\r"]))
            content = content.encode(
                rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp932", "euc_jp"])
            )
        expected = alerts(run_on(tmp_path, lines(lambda r: f"{r.iso} {r.sentence}")(rows)))
        assert expected
        assert alerts(run_on(tmp_path, rng.choice(packings)(content))) == expected, (name, start)
