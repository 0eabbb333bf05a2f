"""A receiver for `myoguard live --send udp://127.0.0.1:5005`, with a watchdog.

    python examples/receiver.py 5005 --close fist --open open     # a gripper that follows `speed`
    python examples/receiver.py 5005 --key tap=space --key flick=Right

The gripper is only printed: put your motor's call in `Gripper.drive`. Keys are printed too, and
with `--press` they are pressed through the program xdotool.
"""

import argparse
import socket
import subprocess
from urllib.parse import unquote

SILENCE_S = 0.6  # lines come every 25 ms, and with --triggers at least every 250 ms


class Gripper:
    def __init__(self, closing: str, opening: str) -> None:
        self.directions, self.velocity = {closing: -1, opening: 1}, 0.0

    def drive(self, gesture: str, speed: float) -> None:
        velocity = round(self.directions.get(gesture, 0) * speed, 1) + 0.0
        if velocity != self.velocity:
            self.velocity = velocity
            print(f"gripper {velocity:+.1f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("port", type=int)
    parser.add_argument("--close", default="", metavar="GESTURE")
    parser.add_argument("--open", default="", metavar="GESTURE")
    parser.add_argument("--key", action="append", default=[], metavar="GESTURE=KEY")
    parser.add_argument("--press", action="store_true")
    options = parser.parse_args()
    keys = dict(pair.rpartition("=")[::2] for pair in options.key)
    gripper = Gripper(options.close, options.open)

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        link.bind(("127.0.0.1", options.port))
        link.settimeout(SILENCE_S)
        print(f"listening on udp://127.0.0.1:{link.getsockname()[1]}", flush=True)
        kind = ""
        while kind != "S":
            try:
                line = link.recv(4096).decode().rstrip("\n")
                kind, _, speed, trigger, _, text = line.split(",")
                gripper.drive(unquote(text), int(speed) / 1000)
            except (TimeoutError, ValueError):  # silence or a damaged line: stand still
                gripper.drive("", 0)
                continue
            if trigger == "1" and (key := keys.get(unquote(text))):
                print(f"key {key}", flush=True)
                if options.press:
                    subprocess.run(["xdotool", "key", key], check=True)
        print("stopped")


if __name__ == "__main__":
    main()
