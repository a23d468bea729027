import io
import shutil
import subprocess
import tracemalloc

import av
import numpy as np
import pytest

from streams.errors import UserError
from streams.receivers import terrestrial
from tests.support import terrestrial as known
from tests.support.shared import unavailable
from tests.support.terrestrial import ISHIKAWA, ISHIKAWA_BITS, RATE, read


def run(tool, *arguments, stdin=b""):
    if not shutil.which(tool):
        unavailable(f"{tool} is not installed")
    command = [tool, *map(str, arguments)]
    return subprocess.run(command, input=stdin, capture_output=True, check=True).stdout


@pytest.fixture
def minimodem(tmp_path):
    def modulate(rate):
        # It sends whole bytes, least significant bit first.
        packed = int(ISHIKAWA_BITS[::-1], 2).to_bytes(49, "little")
        path = tmp_path / "minimodem.wav"
        unframed = "-v 0.5 -M 1024 -S 640 --startbits 0 --stopbits 0 64"
        run("minimodem", "--tx", "-f", path, "-R", rate, *unframed.split(), stdin=packed)
        return path

    return modulate


def compress(path, container_format, codec, rate=48000):
    output = io.BytesIO()
    with av.open(path) as source, av.open(output, "w", container_format) as container:
        track = container.add_stream(codec, rate, layout="stereo")
        track.bit_rate = 64000
        for frame in source.decode(audio=0):
            container.mux(track.encode(frame))
        container.mux(track.encode(None))
    return output.getvalue()


def from_pcm(pcm):
    return known.announcements(read("pcm", pcm, sample_rate=RATE))


@pytest.mark.parametrize("rate", [8000, 44100, 48000])
@pytest.mark.parametrize("speed", [0.995, 1, 1.005])
def test_minimodem_at_usual_rates_and_with_the_clock_off(minimodem, rate, speed):
    data = run("sox", minimodem(rate), "-t", "wav", "-", "speed", speed)
    assert terrestrial.sniff(data) == "wav"
    assert read("wav", data) == [ISHIKAWA]


@pytest.mark.parametrize(
    "options",
    [
        "-b 8 -r 11025 -",
        "-b 24 -c 2 -r 96000 -",
        "-b 32 -e signed -r 22050 - vol 0.0001",
        "-b 32 -e float -c 6 -",
        "-b 64 -e float -",
        "-b 16 - remix 0 1",
        "-b 16 - remix 1 1v-1",
    ],
)
def test_wav_encodings_and_channels(minimodem, options):
    data = run("sox", minimodem(8000), "-t", "wav", *options.split())
    assert read("wav", data, chunk=1001) == [ISHIKAWA]


def test_a_wav_header_byte_by_byte_with_an_odd_chunk_and_no_length(minimodem):
    data = minimodem(8000).read_bytes()
    header, _, sound = data.partition(b"data")
    data = header + b"LIST\3\0\0\0abc\0" + b"data\0\0\0\0" + sound[4:]
    reader = terrestrial.READERS["wav"]()
    assert not any(reader.feed(data[n : n + 1]) for n in range(201))
    assert len(reader.feed(data[201:])) == 1


def test_sound_that_cannot_be_read_says_why(minimodem):
    with pytest.raises(UserError, match="not plain PCM"):
        read("wav", run("sox", minimodem(8000), "-t", "wav", "-e", "ima-adpcm", "-"))
    with pytest.raises(UserError, match="not a WAV file"):
        read("wav", bytes(100))
    with pytest.raises(UserError, match="--sample-rate"):
        read("pcm", b"")
    with pytest.raises(UserError, match="not 48"):
        read("pcm", b"", sample_rate=48)
    assert [damage.reason for damage in read("wav", b"RIFF\0\0\0\0WAVEfmt ")] == ["truncated"]


@pytest.mark.parametrize(
    "encoding",
    [("adts", "aac"), ("latm", "aac"), ("mp3", "mp3"), ("mp3", "mp3", 22050)],
    ids=str,
)
def test_compressed_sound_whole_joined_late_and_with_a_hole(minimodem, encoding):
    data = compress(str(minimodem(48000)), *encoding)
    assert terrestrial.sniff(data) == terrestrial.sniff(data[1001:]) == "audio"
    assert read("audio", data) == [ISHIKAWA]
    damaged = data[1001:15000] + data[15500:]
    results = read("audio", damaged)
    assert known.announcements(results) == [ISHIKAWA]
    assert read("audio", damaged, chunk=97) == results


@pytest.mark.long
def test_at_minus_ten_decibels_95_of_100_are_read_and_none_is_wrong():
    right = 0
    for seed in range(100):
        sent, bits = known.random_signal(seed)
        heard = from_pcm(known.in_noise(known.sound_of(bits), -10, seed))
        assert all(known.agrees(each, sent) for each in heard)
        right += heard == [sent]
    assert right >= 95


@pytest.mark.parametrize("snr_db", [-12, -13, -14])
def test_deeper_noise_gives_the_truth_or_nothing(snr_db):
    for seed in range(12):
        sent, bits = known.random_signal(seed, ("start1", "start2", "end"))
        heard = from_pcm(known.in_noise(known.sound_of(bits), snr_db, seed))
        assert all(known.agrees(each, sent) for each in heard)


def test_a_signal_under_louder_speech():
    sound = known.sound_of(ISHIKAWA_BITS)
    speech = known.speech_like(7, RATE, np.random.default_rng(0))[: len(sound)]
    assert from_pcm(known.to_pcm(sound + 0.5 * speech / speech.std())) == [ISHIKAWA]


def test_swapped_tones_give_nothing():
    end = "".join("0011" + block + " " * 92 for block in (known.END_ODD, known.END_EVEN))
    assert from_pcm(known.to_pcm(known.sound_of(end))) == [known.END]
    assert from_pcm(known.to_pcm(known.sound_of(end.translate({48: 49, 49: 48})))) == []


def test_a_clean_signal_is_announced_while_it_is_still_sounding():
    pcm = known.to_pcm(known.sound_of(ISHIKAWA_BITS))
    reader = terrestrial.READERS["pcm"](sample_rate=RATE)
    assert len(reader.feed(pcm[: 4 * 2 * RATE])) == 1


def test_chunking_changes_nothing_even_at_the_edge_of_hearing():
    sound = known.sound_of(ISHIKAWA_BITS)
    pcm = b"".join(known.in_noise(sound, -12.5, seed) + bytes(20 * RATE) for seed in range(4))
    whole = read("pcm", pcm, len(pcm), RATE)
    assert whole
    assert read("pcm", pcm, 333, RATE) == whole


def test_programme_sound_gives_no_alert_and_memory_stays_flat():
    chance = np.random.default_rng(0)
    reader = terrestrial.READERS["pcm"](sample_rate=RATE)
    sounds = [known.to_pcm(make(60, RATE, chance)) for make in known.PROGRAMMES]
    tracemalloc.start()
    try:
        results = [result for pcm in [*sounds, bytes(100_000)] for result in reader.feed(pcm)]
        kept, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert all(result.reason == "unreadable_signal" for result in results + reader.close())
    assert kept < len(sounds[0])
