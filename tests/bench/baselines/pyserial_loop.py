"""pyserial_loop.py PORT N: sends 16 bytes and reads them back, N times. Prints the rate."""

import sys
import time

import serial


def main(path: str, count: int) -> None:
    with serial.Serial(path, timeout=10) as port:
        start = time.perf_counter()
        for _ in range(count):
            port.write(bytes(16))
            if len(port.read(16)) != 16:
                sys.exit("no answer")
        print(count / (time.perf_counter() - start))


main(sys.argv[1], int(sys.argv[2]))
