"""Why a stream gave no frames, judged by how it starts."""

import re

from streams.receivers import ubx

HEAD_BYTES = 64 * 1024

_UNPACK = "unpack it first"
_AS_A_FILE = f"that is read only as a file of its own: {_UNPACK}"
_SIGNATURES = {
    b"PK\x03\x04": f"it is a zip file or a workbook, and {_AS_A_FILE}",
    b"\xd0\xcf\x11\xe0": "it is an old Office document, or has a password: save it as xlsx or CSV",
    b"BZh": f"it is packed twice: {_UNPACK}",
    b"\xfd7zXZ": f"it is packed twice: {_UNPACK}",
    b"\x1f\x8b\x08": f"it is packed twice: {_UNPACK}",
    b"\x28\xb5\x2f\xfd": f"it is packed with zstd: {_UNPACK}",
    b"\x04\x22\x4d\x18": f"it is packed with lz4: {_UNPACK}",
    b"7z\xbc\xaf": f"it is a 7z archive: {_UNPACK}",
    b"]\0\0\x80\0": f"it is packed with lzma: {_UNPACK}",
    b"Rar!": f"it is a RAR archive: {_UNPACK}",
    b"SQLite format 3": "it is an SQLite database: export the table as CSV",
    b"PAR1": "it is a Parquet file: export it as CSV",
    b"%PDF": "it is a PDF document",
    b"\x89PNG": "it is an image",
    b"\xff\xd8\xff": "it is an image",
    b"Obj\x01": "it is an Avro file, not a receiver's output",
    b"LPKSHHRH": "it is a binary journal: export it with journalctl -o short-iso",
    b"version https://git-lfs": "it is a Git LFS pointer: fetch the file with git lfs pull",
}
_TRAFFIC = {
    re.escape(ubx.SFRBX): "UBX has RXM-SFRBX but none of L1S: enable the QZSS L1S signal, "
    "and check that the antenna sees a QZSS satellite",
    ubx.SYNC + rb"[\x01\x02\x04-\x06\x0a\x0d][\x00-\xff]{2}[\x00-\x07]": "UBX without RXM-SFRBX: "
    "enable that message and the QZSS L1S signal",
    # The high byte of a block number from 4000 to 5999, and that of a modest length.
    rb"(?s)\A.{0,4096}?(?:\$@.{3}[\x0f-\x17\x2f\x30\x4f\x50].[\x00-\x0f])": "SBF without "
    "block 4228: enable QZSRawL1S",
    rb"\$G[A-Z]{4},": "NMEA without $QZQSM: enable that sentence, "
    "or on a u-blox receiver UBX-RXM-SFRBX",
    rb"\$(?:NAV|SBAS|CH|LOG),": "a Pocket SDR log without L1S: track that signal",
    rb'"class": ?"(?:VERSION|TPV|SKY)"': "gpsd's JSON reports never carry L1S: "
    "record its raw stream with gpspipe -R",
    rb'"alert_id"': "these are decoded alerts, not frames",
    rb"(?m)^\d{4} +\d+ +\d{3} +\d+ : [0-9A-Fa-f]{40}": "it resembles RTKLIB's log, which has no "
    "CRC and so is read only exactly as RTKLIB writes it",
    rb"RINEX VERSION": "it is RINEX, which does not carry these frames",
    rb"(?i)<html|<!doctype": "it is a web page: download the raw file",
}


def diagnose(sample: bytes) -> str:
    if not sample.removeprefix(b"\xef\xbb\xbf").strip():
        return "it is empty"
    for signature, cause in _SIGNATURES.items():
        if sample.startswith(signature):
            return cause
    if sample[257:262] == b"ustar":
        return f"it is a tar archive, and {_AS_A_FILE}"
    if re.search(rb"(?m)^(?:[0-9A-Fa-f]{2}[ ,]){16}|^\d{4,8}:? +(?:[0-9A-Fa-f]{2,8} +){4}", sample):
        return "a dump with no frame in it: if the bytes had any, dump them with xxd or hexdump -C"
    for pattern, cause in _TRAFFIC.items():
        if re.search(pattern, sample):
            return cause
    if not sample.strip(b"\0"):
        return "it holds only zero bytes, as from a dead input or an interrupted write"
    if len(re.findall(rb"[\x00-\x08\x0e-\x1a\xf8-\xff]", sample)) * 50 > len(sample):
        return (
            "binary data of no known format: on a serial port check the baud rate, "
            "and for raw audio give --input-format pcm"
        )
    return "text with no $QZQSM sentence and no frame of 63 or 64 hex digits"
