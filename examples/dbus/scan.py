#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Lists the TVs that castportd finds. Given a TV's name, it connects to that TV instead."""

import sys
from typing import Any

from gi.repository import Gio, GLib  # type: ignore

NAME = "org.castport.Castport1"
PATH = "/org/castport/Castport1"


def call(method: str, signature: str, *arguments: object) -> Any:
    # There is no timeout, because pairing can take minutes.
    return Gio.bus_get_sync(Gio.BusType.SYSTEM).call_sync(
        NAME, PATH, NAME, method, GLib.Variant(signature, arguments),
        None, Gio.DBusCallFlags.NONE, GLib.MAXINT).unpack()


def main(name: str) -> None:
    if name:
        (status,) = call("Connect", "(sa{sv})", name, {"latency": GLib.Variant("s", "video")})
        width, height, rate = status["properties"]["Mode"]
        print(f"Connected to {status['sink']} at {width}x{height}@{rate}")
        return
    tvs, warnings = call("Scan", "(u)", 0)
    for tv in tvs:
        print(tv["address"], tv["name"])
    for warning in warnings:
        print(warning, file=sys.stderr)


if __name__ == "__main__":
    try:
        main(" ".join(sys.argv[1:]))
    except GLib.Error as error:
        # The message begins with "GDBus.Error:" and the error's name.
        sys.exit(error.message.split(": ", 1)[-1])
