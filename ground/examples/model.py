#!/usr/bin/env python3
"""A model of a catamaran for `vehicle-ground sim --external`, to copy and improve.

    vehicle-ground sim delfimx --mission ground/examples/square.geojson --external 127.0.0.1:5002
    python3 ground/examples/model.py 127.0.0.1:5002

docs/simulator.md describes the packets.
"""

import argparse
import itertools
import math
import random
import socket
import sys
import time
from dataclasses import dataclass

MARK = "VBM1"
PERIOD_S = 0.2
STEPS_PER_PERIOD = 4
ATTEMPTS = 10
EARTH_RADIUS_M = 6_371_000.0

MAX_THRUST_N = 330.0
ARM_M = 0.75
# These are estimates.
MASS_KG = 350.0
YAW_INERTIA_KG_M2 = 420.0
GPS_NOISE_M = 0.1
COMPASS_NOISE_DEG = 0.5


@dataclass
class Boat:
    """A boat that surges and yaws, and never slips sideways. Angles are in degrees."""

    lat: float
    lon: float
    heading: float
    speed: float = 0.0
    yaw_rate: float = 0.0

    def velocity(self) -> tuple[float, float]:
        """North and east, in metres a second."""
        bow = math.radians(self.heading)
        return self.speed * math.cos(bow), self.speed * math.sin(bow)

    def measure(self, noise: random.Random) -> tuple[float, ...]:
        """What the sensors tell the autopilot."""
        gps_deg = math.degrees(GPS_NOISE_M / EARTH_RADIUS_M)
        lat, lon = noise.gauss(self.lat, gps_deg), noise.gauss(self.lon, gps_deg)
        heading = noise.gauss(self.heading, COMPASS_NOISE_DEG) % 360
        return lat, (lon + 180) % 360 - 180, heading, self.yaw_rate, *self.velocity()

    def truth(self) -> tuple[float, ...]:
        """What the simulator's track and summary go by. A model may leave this out."""
        return self.lat, self.lon, self.heading, abs(self.speed)

    def advance(self, port_n: float, starboard_n: float, seconds: float) -> None:
        drag = (40 + 60 * abs(self.speed)) * self.speed
        self.speed += (port_n + starboard_n - drag) / MASS_KG * seconds
        turn = math.radians(self.yaw_rate)
        moment = (port_n - starboard_n) * ARM_M - (400 + 600 * abs(turn)) * turn
        self.yaw_rate += math.degrees(moment / YAW_INERTIA_KG_M2) * seconds
        self.heading = (self.heading + self.yaw_rate * seconds) % 360
        north, east = self.velocity()
        parallel_m = EARTH_RADIUS_M * math.cos(math.radians(self.lat))
        self.lat += math.degrees(north * seconds / EARTH_RADIUS_M)
        self.lon += math.degrees(east * seconds / parallel_m)
        self.lon = (self.lon + 180) % 360 - 180


def ask(link: socket.socket, question: str, expected: str) -> list[float]:
    """Gives the numbers that follow `expected` in the answer, or ends the program."""
    start = [MARK, *expected.split()]
    for _ in range(ATTEMPTS):
        try:
            link.send(f"{MARK} {question}\n".encode())
            # An answer to an earlier question may come first.
            while (words := link.recv(512).decode().split())[: len(start)] != start:
                if words[1:] == ["END", "done"]:
                    sys.exit(0)
                if words[1] in ("END", "DROPPED"):
                    sys.exit(f"the simulator says: {' '.join(words[1:])}")
            return [float(word) for word in words[len(start) :]]
        except ConnectionRefusedError:
            time.sleep(1)
        except TimeoutError:
            continue
    sys.exit("the simulator does not answer")


def main() -> None:
    parser = argparse.ArgumentParser(description="A model for vehicle-ground sim.")
    parser.add_argument("address", metavar="ADDRESS:PORT")
    parser.add_argument("--real-time", action="store_true", help="keep to the clock")
    arguments = parser.parse_args()
    host, _, number = arguments.address.rpartition(":")

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        link.settimeout(1)
        link.connect((host, int(number)))
        boat = Boat(*ask(link, "HELLO", "START"))
        noise = random.Random(1)
        began = time.monotonic()
        for cycle in itertools.count():
            now = cycle * PERIOD_S
            if arguments.real_time:
                time.sleep(max(0, began + now - time.monotonic()))
            state = (*boat.measure(noise), *boat.truth())
            question = f"STATE {now:.1f} {' '.join(map(str, state))}"
            percents = ask(link, question, f"THRUST {now:.1f}")
            port, starboard = (MAX_THRUST_N * percent / 100 for percent in percents)
            for _ in range(STEPS_PER_PERIOD):
                boat.advance(port, starboard, PERIOD_S / STEPS_PER_PERIOD)


if __name__ == "__main__":
    main()
