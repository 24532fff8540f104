#!/usr/bin/python3
"""Passes a sounder's lines, such as `3.25 m`, on to the autopilot as depths."""

import re
import socket
import sys

import serial

SENSORS = "/run/sensors.sock"
DEPTH = re.compile(rb"\s*(\d{1,4}(?:\.\d{1,3})?) ?m\r?\n")
MAX_LINE_BYTES = 80


def main(device: str, baud: int) -> None:
    autopilot = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    autopilot.setblocking(False)
    # If the port goes away this raises, and the service is started again.
    with serial.Serial(device, baud) as port:
        print(f"reading {device}", flush=True)
        is_line_start = False
        while True:
            line = port.read_until(size=MAX_LINE_BYTES)
            # The end of a line, such as the `5 m` of `3.25 m`, would be a wrong depth.
            depth = DEPTH.fullmatch(line) if is_line_start else None
            is_line_start = line.endswith(b"\n")
            if depth:
                try:
                    autopilot.sendto(b"1 depth_m " + depth[1], SENSORS)
                except OSError as error:
                    print(f"the autopilot takes no reading: {error}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
