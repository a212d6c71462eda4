"""Prints, as JSON Lines, what cantools packs and unpacks for seeded random values of a DBC file."""

import json
import random
import struct
import sys

import cantools

CASES_PER_MESSAGE = 200
# A model's int is signed, and has 64 bits.
LARGEST_INT = 2**63 - 1


def physical(signal, rng):
    if signal.is_float:
        low, high = (signal.minimum, signal.maximum) if signal.minimum is not None else (-1e6, 1e6)
        value = rng.uniform(max(low, -1e30), min(high, 1e30))
        return struct.unpack("f", struct.pack("f", value))[0]
    half = 2 ** (signal.length - 1)
    raws = (-half, half - 1) if signal.is_signed else (0, min(2 * half - 1, LARGEST_INT))
    for _ in range(200):
        size = 2 ** rng.randint(0, signal.length)
        raw = rng.choice([*raws, rng.randint(*raws), rng.randint(max(raws[0], -size), min(raws[1], size))])
        # Some lie between two steps, though never halfway, where a double may fall to either side.
        between = rng.choice([0, 0, -0.3, 0.4]) if raws[0] < raw < raws[1] and abs(raw) < 2**30 else 0
        value = (raw + between) * signal.scale + signal.offset
        if signal.minimum is None or signal.minimum <= value <= signal.maximum:
            return value
    return signal.minimum


def choose(message, tree, rng):
    values = {}
    for node in tree:
        if isinstance(node, str):
            values[node] = physical(message.get_signal_by_name(node), rng)
            continue
        for multiplexor, forms in node.items():
            values[multiplexor] = rng.choice(sorted(forms))
            values |= choose(message, forms[values[multiplexor]], rng)
    return values


def main():
    rng = random.Random(1)
    for message in cantools.database.load_file(sys.argv[1], strict=False).messages:
        for _ in range(CASES_PER_MESSAGE):
            values = choose(message, message.signal_tree, rng)
            packed = message.encode(values, strict=False)
            # Noise cannot select a form, so a multiplexed message is unpacked as it was packed.
            data = packed if message.is_multiplexed() else rng.randbytes(message.length)
            named = {name: str(value) for name, value in message.decode(data).items() if hasattr(value, "name")}
            case = {
                "message": message.name,
                "id": message.frame_id,
                "extended": message.is_extended_frame,
                "fd": message.is_fd or message.length > 8,
                "values": {name: repr(value) for name, value in values.items()},
                "packed": list(packed),
                "data": list(data),
                "unpacked": {name: repr(value) for name, value in message.decode(data, decode_choices=False).items()},
                "named": named,
            }
            print(json.dumps(case))


main()
