"""Our end of Calc's calls: one line of JSON in, and one out."""

import datetime as dt
import json
import sys
from typing import Any

from udfs.hosts.session import Desk
from xl_behavior.tables.dates import serial_number


def answer(desk: Desk, request: list[Any]) -> str:
    kind, *arguments = request
    if kind != "cell":
        return json.dumps(desk.press(*arguments) if kind == "press" else desk.resume(*arguments))

    def as_number(day: dt.date) -> int:
        return serial_number(day, arguments[1])

    return json.dumps(desk.call(*arguments), default=as_number)


def main() -> None:
    desk, replies = Desk(), sys.stdout
    sys.stdout = sys.stderr  # A stray print in a library must not pass for a reply.
    try:
        for line in sys.stdin:
            print(answer(desk, json.loads(line)), file=replies, flush=True)
    finally:
        desk.close()


if __name__ == "__main__":
    main()
