"""Logs as they are recorded: losses marked with 1, counters, several receivers, ping, NumPy and gzip."""

import gzip
import io
import json
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netcartpole import InputError
from netcartpole.links import Trace
from netcartpole.links.logs import source
from tests.helpers import ROOT

SAMPLES = ROOT / "tests/links/samples"


def bits(trace):
    return ["".join(map(str, link.astype(int))) for link in trace._arrived.T]


def read(folder, content, name="log.txt", **settings):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    with warnings.catch_warnings(action="ignore"):
        return bits(Trace(folder / name, **settings))


@pytest.mark.parametrize(
    ("name", "settings", "expected"),
    [
        ("lost-column.csv", {}, ["11011"]),
        ("lost-column.csv", {"one_means": "arrived"}, ["00100"]),
        ("call_is_lost.txt", {"one_means": "lost"}, ["0111011111"]),
        ("counter-in-the-middle.csv", {"columns": "crc_ok", "sequence": "seq"}, ["1100001001"]),
        ("counter-in-the-middle.csv", {"sequence": 2}, ["1100001001"]),
        ("first-packet-lost.csv", {"columns": "received"}, ["0111"]),
        ("received-only.txt", {"sequence": 1, "sent": 10}, ["1101101100"]),
        ("two-receivers.csv", {"sequence": "counter", "by": "receiver"}, ["11101", "10010"]),
        ("ping.txt", {}, ["01101110"]),
    ],
)
def test_the_samples_read_rightly_and_without_a_warning(name, settings, expected):
    with warnings.catch_warnings(action="error"):
        assert bits(Trace(SAMPLES / name, **settings)) == expected


def test_the_samples_that_are_in_doubt_say_so():
    with pytest.warns(UserWarning, match="one_means"):
        assert bits(Trace(SAMPLES / "call_is_lost.txt")) == ["1000100000"]
    with pytest.warns(UserWarning, match=r"'receiver' has several values.*link.by"):
        Trace(SAMPLES / "two-receivers.csv", sequence="counter")
    with pytest.raises(InputError, match=r"line 4: .*'seq' has gaps.*link.sequence=seq.*reads: A,7,1$"):
        Trace(SAMPLES / "counter-in-the-middle.csv", columns="crc_ok")
    with pytest.raises(InputError, match=r"Column 1 looks like a counter.*link.sequence=1"):
        Trace(SAMPLES / "received-only.txt")


def lines(*rows):
    return "".join(f"{row}\n" for row in rows)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def heard(pattern):
    return [i for i, bit in enumerate(pattern) if bit == "1"]


def shuffled(numbers):
    """With neighbours swapped and some packets repeated."""
    rows = [n for pair in zip(numbers[1::2], numbers[::2], strict=False) for n in pair] + numbers[
        len(numbers) // 2 * 2 :
    ]
    return [n for i, number in enumerate(rows) for n in [number] * (1 + (i % 7 == 3))]


def linux_ping(p):
    replies = (
        f"[1.{i}] 64 bytes from h (192.0.2.1): icmp_seq={i + 1} ttl=64 time=1 ms"
        if bit == "1"
        else f"no answer yet for icmp_seq={i + 1}" * (i % 2)
        for i, bit in enumerate(p)
    )
    return lines(
        "PING h (192.0.2.1) 56(84) bytes of data.", *replies, f"{len(p)} packets transmitted, {p.count('1')} received"
    )


def mac_ping(p):
    replies = (
        f"64 bytes from 192.0.2.1: icmp_seq={i} ttl=64 time=1.2 ms"
        if bit == "1"
        else f"Request timeout for icmp_seq {i}"
        for i, bit in enumerate(p)
    )
    return lines("PING h (192.0.2.1): 56 data bytes", *replies)


def windows_ping(
    p,
    reply="Reply from 192.0.2.1: bytes=32 time<1ms TTL=64",
    losses=("Request timed out.", "Reply from 192.0.2.9: Destination host unreachable."),
):
    summary = (
        f"    Packets: Sent = {len(p)}, Received = 1, Lost = 1 (5% loss),",
        "    Minimum = 0ms, Maximum = 1ms, Average = 0ms",
    )
    replies = (reply if bit == "1" else losses[i % len(losses)] for i, bit in enumerate(p))
    return lines("", "Pinging h with 32 bytes of data:", *replies, "", "Ping statistics for h:", *summary).replace(
        "\n", "\r\n"
    )


JUNK = ["", "n/a", '"a, b"', '5" disk', "#3", '"two\nlines"', "x;y", "é", "1,2,3"]
SHAPES = {  # from a pattern that begins and ends with a packet that arrived: the content, and the settings
    "a lost column": lambda p: (lines("seq,Is Lost", *(f"{i},{b == '0'}" for i, b in enumerate(p))), {}),
    "1 for lost": lambda p: (lines("x", *(1 - int(b) for b in p)), {"one_means": "lost"}),
    "received only": lambda p: (lines(*(f"{n + 5} {-60 - n % 3}" for n in shuffled(heard(p)))), {"sequence": 1}),
    "numbers alone": lambda p: (lines(*(n + 100 for n in heard(p))), {"sequence": 1}),
    "8 bits": lambda p: (lines("t;n", *(f"0,5;{(n + 240) % 256}" for n in shuffled(heard(p)))), {"sequence": "n"}),
    "16 bits": lambda p: (lines("seq", *((n + 65530) % 65536 for n in shuffled(heard(p)))), {"sequence": "seq"}),
    "12 bits": lambda p: (lines("wlan.seq", *((n + 4090) % 4096 for n in heard(p))), {"sequence": "wlan.seq"}),
    "garbled when lost": lambda p: (
        lines("seq,crc_ok", *(f"{i if b == '1' else 7919 * i**2 % 60_000 + 1000},{b}" for i, b in enumerate(p))),
        {"sequence": "seq"},
    ),
    "flags and gaps": lambda p: (
        lines("crc_ok,seq", *(f"{b},{i}" for i, b in enumerate(p) if b == "1" or i % 2)),
        {"sequence": "seq"},
    ),
    "junk beside flags": lambda p: (
        lines("ok,note", *(f"{b},{JUNK[i % len(JUNK)]}" for i, b in enumerate(p))),
        {"columns": "ok"},
    ),
    "junk beside a counter": lambda p: (
        lines("seq,note", *(f"{n},{JUNK[n % len(JUNK)]}" for n in heard(p))),
        {"sequence": "seq"},
    ),
    "linux ping": lambda p: (linux_ping(p), {}),
    "macOS ping": lambda p: (mac_ping(p), {}),
    "windows ping": lambda p: (windows_ping(p).encode("utf-16"), {}),
    "german ping": lambda p: (
        windows_ping(p, "Antwort von h: Bytes=32 Zeit=9ms TTL=64", ["Zeitüberschreitung der Anforderung."]).encode(
            "cp850"
        ),
        {},
    ),
    "npy": lambda p: (npy([b == "1" for b in p]), {}),
    "npy of numbers": lambda p: (npy(np.array(shuffled(heard(p)), np.uint16)), {"sequence": 1}),
    "npy with fields": lambda p: (
        npy(np.array([(0.5, b == "0") for b in p], [("rssi", float), ("lost", bool)])),
        {"columns": "lost"},
    ),
}
PATTERNS = st.lists(st.sampled_from(["1", "0", "11111111", "1101", "0001", "0" * 9 + "1"]), max_size=70).map(
    lambda p: f"1{''.join(p)}1"
)


@pytest.mark.parametrize("shape", SHAPES)
@given(pattern=PATTERNS, packed=st.booleans())
def test_any_pattern_is_read_back_exactly(tmp_path_factory, shape, pattern, packed):
    content, settings = SHAPES[shape](pattern)
    content = content if isinstance(content, bytes) else content.encode()
    assert read(tmp_path_factory.getbasetemp(), gzip.compress(content, mtime=0) if packed else content, **settings) == [
        pattern
    ]


@given(st.integers(0, 2**32), st.integers(1, 700), st.booleans(), st.sampled_from([256, 2**16, 2**40]))
def test_receivers_span_the_same_numbers(tmp_path_factory, seed, sent, interleaved, wrap):
    got = np.random.default_rng(seed).random((sent, 3)) < [0.9, 0.5, 0.7]
    got[0, 2] = got[sent // 2] = True
    rows = [(n, i) for n, i in zip(*got.nonzero(), strict=True)]
    text = lines(
        "node,seq",
        *(f"n{[2, 9, 10][i]},{(n + 65500) % wrap}" for n, i in sorted(rows, key=lambda r: 0 if interleaved else -r[1])),
    )
    found = read(tmp_path_factory.getbasetemp(), text, sequence="seq", by="node", sent=sent)
    assert found == ["".join(map(str, link.astype(int))) for link in got.T]


@pytest.mark.parametrize("write", [linux_ping, mac_ping, windows_ping])
def test_ping_keeps_the_losses_at_both_ends(tmp_path, write):
    assert read(tmp_path, write("0011010")) == ["0011010"]
    assert read(tmp_path, write("000")) == ["000"]


def test_a_long_ping_wraps(tmp_path):
    pattern = "1101" * 20_000
    assert read(tmp_path, re.sub(r"seq=(\d+)", lambda n: f"seq={int(n[1]) % 65536}", linux_ping(pattern))) == [pattern]


@pytest.mark.parametrize(
    ("numbers", "expected"), [("2 3", "00110"), ("3 5", "00101"), ("1 3", "10100"), ("70 72", "10100")]
)
def test_sent_adds_the_losses_that_no_row_shows(tmp_path, numbers, expected):
    assert read(tmp_path, lines(*numbers.split()), sequence=1, sent=5) == [expected]


PATTERN = "1101111001110111101111111011"
HEARD = heard(PATTERN)
OTHER = PATTERN[::-1]
TWO = [(n, name) for n in range(len(PATTERN)) for name, p in (("a", PATTERN), ("b", OTHER)) if p[n] == "1"]


@pytest.mark.parametrize(
    ("content", "settings", "expected"),
    [
        ((SAMPLES / "counter-in-the-middle.csv").read_text(), {}, ["1100001001"]),
        ((SAMPLES / "counter-in-the-middle.csv").read_text(), {"columns": "crc_ok"}, ["1100001001"]),
        ((SAMPLES / "first-packet-lost.csv").read_text(), {}, ["0111"]),
        ((SAMPLES / "received-only.txt").read_text(), {}, ["11011011"]),
        ((SAMPLES / "two-receivers.csv").read_text(), {}, ["11101", "10010"]),
        (lines(*(f"{n + 5} {40 + n % 3}" for n in HEARD)), {}, [PATTERN]),
        (lines(*(f"{n},{name},-7{n % 3}" for n, name in TWO)), {}, [PATTERN, OTHER]),
        (lines("rssi,Frame No,ok", *(f"-70,{n},1" for n in HEARD)), {"columns": "ok"}, [PATTERN]),
        (lines("rssi,x,ok", *(f"-70,{n},1" for n in HEARD)), {"columns": "ok"}, [PATTERN]),
        (
            lines("node,ok", *(f"{n},{p[i]}" for i in range(28) for n, p in (("a", PATTERN), ("b", OTHER)))),
            {},
            [PATTERN, OTHER],
        ),
        (
            lines(
                "seq,node,lost", *(f"{i},{n},{1 - int(p[i])}" for i in range(28) for n, p in ((7, PATTERN), (8, OTHER)))
            ),
            {},
            [PATTERN, OTHER],
        ),
        (lines("seq,rtt", *(f"{i},{'3.5' * int(b)}" for i, b in enumerate(PATTERN))), {}, None),
        (lines("seq,status", *(f"{i},{['lost', 'fine'][int(b)]}" for i, b in enumerate(PATTERN))), {}, None),
        (lines("seq,ok", *(f"{10 * i},{b}" for i, b in enumerate(PATTERN))), {}, None),
        (lines("seq,retry", *(f"{n},{n % 2}" for n in HEARD)), {}, None),
        (lines("seq", *(20_000 if n == 9 else n for n in HEARD)), {}, None),
        (lines("distance,pdr", "1,1.0", "2,0.98", "5,0.9", "10,0.4"), {}, None),
        (lines("seq", *range(60), *range(0, 60, 2)), {}, None),
    ],
)
def test_following_the_advice_never_leads_to_a_misread(tmp_path, content, settings, expected):
    """It leads to the right reading, or where there is none, to a refusal with nothing more to try."""
    settings, found = dict(settings), None
    for _ in range(3):
        try:
            found = read(tmp_path, content, **settings)
            break
        except InputError as refusal:
            flags = re.findall(r"--set ('[^']+'|\S+?)(?=\.? |\.$)", str(refusal))
            settings |= dict(shlex.split(flag)[0].removeprefix("link.").split("=") for flag in flags)
    assert found == expected


IPERF = """Connecting to host 192.0.2.1, port 5201
[ ID] Interval           Transfer     Bitrate         Jitter    Lost/Total Datagrams
[  5]   0.00-1.00   sec   128 KBytes  1.05 Mbits/sec  0.1 ms  1/90 (1.1%)
"""


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (IPERF, {}, "an iperf report.*set success"),
        (IPERF, {"sequence": 1}, "an iperf report"),
        ("src,dst,pdr\n1,2,0.93\n1,3,0.5\n2,3,1.0\n", {}, "a table of delivery ratios.*set success"),
        ("link,sent,received\na,100,93\nb,100,50\n", {}, "a table of delivery ratios"),
        ("0.9 1\n0.5 0.7\n0.8 0.2\n", {}, "a table of delivery ratios"),
        (json.dumps({"runs": [{"rx": [{"seq": 1}, {"seq": 3}]}]}, indent=1), {}, "seems to be JSON.*as CSV"),
        (lines(*(json.dumps({"seq": n, "ok": 1}) for n in range(5))), {}, "seems to be JSON"),
        ("[" * 50_000, {}, "seems to be JSON"),
        ("PING h (h) 56(84) bytes of data.\n9 packets transmitted, 8 received\n", {}, "summary alone"),
        (linux_ping("1101") * 2, {}, "several runs"),
        (linux_ping("1101").replace("3 received", "4 received"), {}, "whole output of one run"),
        (lines(*range(500), *range(500)), {"sequence": 1}, "line 501: packet 0 comes after packet 499.*restart"),
        (lines(*range(39_990, 40_000), 0, 1), {"sequence": 1}, "line 11: .*restart"),
        ("seq\n1\n9\n", {"sequence": 1, "sent": 5}, "sent=5 is too few"),
        ("seq\n1\n999999999999\n", {"sequence": 1}, "cells .*the limit"),
        ("seq;x\n1;a\n2.5 ;\tb\n", {"sequence": "seq"}, "line 3: .*not a packet's number. The line reads: 2.5 ;\tb$"),
        ("seq,x\n1,5\n", {"sequence": "sqe"}, "Did you mean 'seq'"),
        ("ok\n1\n0\n", {"sent": 5}, "link.sent needs link.sequence"),
        ("seq\n1\n3\n", {"sequence": 1, "one_means": "lost"}, "one_means does not apply"),
        ("ok\n1\n0\n", {"one_means": "los"}, "Did you mean 'lost'"),
        (npy(np.array([{}], object)), {}, "would run code"),
        (npy(np.ones((3, 100))), {}, "transpose it"),
        (npy([0.5, 0.9, 0.7]), {}, "row 0: column 1 holds 0.5"),
        (npy(np.ones(1000))[:500], {}, "cut short"),
        (gzip.compress(b"1\n0\n" * 1000, mtime=0)[:30], {}, "gzip is damaged"),
        (b"\xd4\xc3\xb2\xa1\x02\0", {}, "a packet capture"),
    ],
    ids=lambda value: "" if isinstance(value, dict) else str(value[:20]),
)
def test_what_cannot_be_read_says_what_it_seems_to_be(tmp_path, content, settings, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, **settings)


def test_senders_are_told_apart_as_people_spell_them(tmp_path):
    text = "node,seq\nNorth,0\nnorth,2\nsouth,1\nsouth,2\n"
    assert read(tmp_path, text, sequence="seq", by="node") == ["101", "011"]
    (tmp_path / "log.txt").write_text(text + "Total,3\n")
    with pytest.warns(UserWarning, match="'Total' has a single row"):
        Trace(tmp_path / "log.txt", sequence="seq", by="node")
    with pytest.raises(InputError, match="line 6: column 'node' is empty"):
        read(tmp_path, text + ",3\n", sequence="seq", by="node")


def test_a_link_named_1_is_told_from_a_row_of_data(tmp_path):
    assert read(tmp_path, "1,2,rssi\n0,1,-70\n1,1,-71\n", columns="1") == ["01"]
    assert read(tmp_path, "1,0,-70\n0,1,-70\n1,1,-71\n", columns="1") == ["101"]


@pytest.mark.parametrize(
    ("content", "settings", "doubt"),
    [
        (
            lines("seq,rtt", *(f"{i},{[-1, 3.5][int(b)]}" for i, b in enumerate(PATTERN))),
            {"sequence": "seq"},
            "losing no packet",
        ),
        (lines("time,received", *(f"{n / 10},1" for n in HEARD)), {}, "losing no packet"),
        (
            lines("dev,fcnt", *(f"{d},{n + 5000 * d}" for n in HEARD for d in (0, 1))),
            {"sequence": 2, "by": 1},
            "count apart",
        ),
        (lines("node,received", *(f"{n},{b}" for b in PATTERN for n in "ab")), {"columns": "received"}, "set link.by"),
    ],
)
def test_a_reading_that_is_unlikely_to_be_meant_gets_a_warning(tmp_path, content, settings, doubt):
    (tmp_path / "log.csv").write_text(content)
    with pytest.warns(UserWarning, match=doubt):
        Trace(tmp_path / "log.csv", **settings)


def test_a_gap_far_down_a_file_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "PIECE", 40_000)
    rows = (f"1,{'n/a' if n % 50 == 7 else n + (n > 9000)}" for n in range(10_000))
    with pytest.raises(InputError, match=r"line 9003: .*has gaps"):
        read(tmp_path, lines("ok,packet_id", *rows), columns="ok")


def test_a_gzip_is_held_to_the_limit_after_unpacking(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 2**23)
    with pytest.raises(InputError, match="unpacks to more than 2,097,152 bytes"):
        read(tmp_path, gzip.compress(b"1\n" * 2**22, mtime=0))


def test_evaluate_says_how_it_read_the_log_and_its_result_runs_again(run):
    flags = "--set link.sequence=counter --set link.by=receiver --set link.sent=6 --episodes 2 --out r.json"
    first = run("evaluate", "--trace", SAMPLES / "two-receivers.csv", *flags.split())
    assert (
        "trace: 6 slots of 2 links, with success 0.667 (north), 0.333 (south); read as packets 0 to 5 by column "
        "'counter', a link per value of column 'receiver', a missing number = lost\n"
    ) in first.err
    assert run("evaluate", "r.json").out == first.out
    Path("s.toml").write_text(
        f"episodes = 2\n[link]\nmodel = 'trace'\nfile = '{SAMPLES}/received-only.txt'\nsequence = 1"
    )
    assert "8 slots of 1 link" in run("evaluate", "s.toml").err
