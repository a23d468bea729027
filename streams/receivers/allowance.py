"""How far packed input may grow. It stops a small file from costing hours or gigabytes."""

MAX_UNPACKED_BYTES = 16 * 1024**3
MAX_RATIO = 400
"""In gzip, one sentence repeated for ever packs about 300 to 1. Only filler packs tighter."""

_MIB = 1024**2
# xz and bzip2 look further back, so they pack a true log of a few repeated sentences far tighter.
_RATIO_FROM = {"xz": 64 * _MIB, "bzip2": 64 * _MIB}
_BYTES_PER_FRAME = 16 * 1024
"""What a receiver may write for each frame. One that logs every constellation writes 1 KiB."""
_BYTES_PER_LINE = 32
"""The least that a line counts as, since a short one takes as long to read."""
_FILLER_FROM = 4 * _MIB
_FILLER_RATIO = 50
_LONGEST_GAP = 64 * _MIB


class Allowance:
    """One for each file, shared by all that is packed in it."""

    def __init__(self, limit: int | None = None, *, size: int | None = None) -> None:
        """`size` is that of an archive, which is known before it is read."""
        self.unpacked = 0
        self.is_spent = False
        self.expects_frames = True
        """Sound and video can rightly run for hours with no frame."""
        self._limit = MAX_UNPACKED_BYTES if limit is None else limit
        self._size = size
        self._packed = 0
        self._frames = 0
        self._lines = 0
        self._last_frame_at = 0

    def note_frames(self, count: int) -> None:
        self._frames += count
        self._last_frame_at = self.unpacked

    def note_lines(self, count: int) -> None:
        self._lines += count

    def spend(self, method: str, packed: int, unpacked: int) -> str | None:
        """The refusal, if these bytes pass a limit."""
        self._packed += packed
        self.unpacked += unpacked
        refusal = self.refusal(method, self.unpacked) or self._filler(method)
        self.is_spent = self.is_spent or refusal is not None
        return refusal

    def refusal(self, method: str, unpacked: int) -> str | None:
        if unpacked > self._limit:
            return f"refused: the {method} data unpacks to more than {self._limit:,} bytes"
        if unpacked > max(_RATIO_FROM.get(method, _MIB), (self._size or self._packed) * MAX_RATIO):
            return f"refused: the {method} data unpacks to more than {MAX_RATIO} times its size"
        return None

    def _filler(self, method: str) -> str | None:
        filler = max(self.unpacked, self._lines * _BYTES_PER_LINE) - self._frames * _BYTES_PER_FRAME
        if self.expects_frames and (
            filler > max(_FILLER_FROM, (self._packed or self._size or 0) * _FILLER_RATIO)
            or self.unpacked - self._last_frame_at > _LONGEST_GAP
        ):
            return (
                f"refused: the {method} data unpacks to megabytes with next to no frames. "
                "If it is a true log, unpack it first"
            )
        return None
