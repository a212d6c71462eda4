"""Reads a recording with `mcap` and its VCD with `vcdvcd`, and holds both to a JSON Lines trace.

usage: read_files.py F.mcap F.vcd F.jsonl
"""

import json
import sys
from fractions import Fraction
from pathlib import Path

from mcap.reader import make_reader
from mcap_protobuf.decoder import DecoderFactory
from vcdvcd import VCDVCD

recording, vcd_path, trace = sys.argv[1:]
rows = [json.loads(line) for line in Path(trace).read_text().splitlines()]
assert rows

messages = {}
with open(recording, "rb") as file:
    reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
    for _, channel, _, message in reader.iter_decoded_messages():
        messages.setdefault(channel.topic, []).append(message)
(setup,), (end,), ticks = messages["/tickrig/setup"], messages["/tickrig/end"], messages["/tickrig/ticks"]
assert setup.format_version == 1 and "controller" in setup.model_source
is_free_running = setup.boards[0].free_running
if is_free_running:
    frames = messages["/tickrig/can"]
    assert [frame.number for frame in frames] == list(range(1, len(frames) + 1))
else:
    assert messages["/tickrig/events"][0].firmware.name == "tickrig virtual board"
gaps = [event.gap for event in messages.get("/tickrig/events", []) if event.HasField("gap")]
assert len(ticks) == len(rows) == end.ticks - sum(gap.last_tick - gap.first_tick + 1 for gap in gaps)

vcd = VCDVCD(vcd_path)
for row, tick in zip(rows, ticks, strict=True):
    assert tick.tick == row["tick"] and (is_free_running or tick.boards[0].round_trip_ns > 0)
    time, fractions = row["tick"] * setup.settings.wcrt_ns, iter(tick.fractions)
    for signal in setup.signals:
        name = signal.name
        if signal.has_status:
            assert getattr(tick.present, name) == (name in row["present"]) == (vcd[f"model.{name}"][time] == "1")
        if signal.type == "pure":
            continue
        value = Fraction(row["values"][name])
        assert getattr(tick.values, name) == float(value), (row, name)
        assert signal.type != "ratio" or Fraction(next(fractions), next(fractions)) == value
        shown = vcd[f"model.{'?' if signal.has_status else ''}{name}"][time]
        assert (int(shown, 2) if signal.type in ("int", "boolean") else float(shown)) == float(value), (row, name)
print(end.verdict, "interrupted" if end.interrupted else "whole")
