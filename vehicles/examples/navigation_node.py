#!/usr/bin/python3
"""Publishes the autopilot's navigation, which it reads from the GREX port, as /fix and /heading."""

import socket

import rospy
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_msgs.msg import Float64

GREX = ("127.0.0.1", 5001)


def main() -> None:
    rospy.init_node("navigation", disable_signals=True)
    fixes = rospy.Publisher("fix", NavSatFix, queue_size=1)
    headings = rospy.Publisher("heading", Float64, queue_size=1)
    # If the autopilot hangs up this ends, and the service is started again.
    with socket.create_connection(GREX) as autopilot:
        for line in autopilot.makefile():
            match line.split():
                case ["NAV", _, latitude, longitude, heading_deg, *_]:
                    fix = NavSatFix(
                        latitude=float(latitude), longitude=float(longitude)
                    )
                    fix.header.stamp = rospy.Time.now()
                    fix.altitude = float("nan")
                    fix.status.service = NavSatStatus.SERVICE_GPS
                    fixes.publish(fix)
                    headings.publish(float(heading_deg))


if __name__ == "__main__":
    main()
