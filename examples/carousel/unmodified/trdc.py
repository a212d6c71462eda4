"""A tag-reader and diverter controller that keeps its own time, and knows only its DBC file.

It needs python-can and cantools, and pyserial for slcan.
"""

import argparse
import time
from pathlib import Path

import can
import cantools
from cantools.database.can import Database

HEARTBEAT_SECONDS = 0.1


def control(bus: can.BusABC, database: Database, delay: float) -> None:
    def send(name: str, **signals: int) -> None:
        message = database.get_message_by_name(name)
        bus.send(can.Message(arbitration_id=message.frame_id, data=message.encode(signals), is_extended_id=False))

    reader, belt = map(database.get_message_by_name, ["Reader", "Belt"])
    is_busy, answers, beat_at = False, 0, 0.0
    while True:
        if time.monotonic() >= beat_at:
            send("Heartbeat", Busy=is_busy)
            beat_at = time.monotonic() + HEARTBEAT_SECONDS
        frame = bus.recv(timeout=HEARTBEAT_SECONDS)
        if frame is None:
            continue
        if frame.arbitration_id == reader.frame_id and not is_busy:
            time.sleep(delay)
            send("Diverter", Target=reader.decode_simple(frame.data)["Tag"], Alive=answers % 16)
            is_busy, answers = True, answers + 1
        elif frame.arbitration_id == belt.frame_id and belt.decode_simple(frame.data)["ItemLeft"]:
            is_busy = False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--interface", default="socketcan", help="as python-can names it")
    parser.add_argument("--channel", default="vcan0")
    parser.add_argument("--delay", type=float, default=0.0, help="seconds to think before each answer")
    arguments = parser.parse_args()
    database = cantools.database.load_file(Path(__file__).with_name("trdc.dbc"))
    with can.Bus(interface=arguments.interface, channel=arguments.channel, sleep_after_open=0) as bus:
        print("ready", flush=True)
        control(bus, database, arguments.delay)


if __name__ == "__main__":
    main()
