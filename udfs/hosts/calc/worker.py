"""Our end of Calc's calls: one line of JSON in, and one out."""

import datetime as dt
import json
import sys
from typing import Any

from udfs.hosts.session import HostSession
from xl_behavior.tables.dates import serial_number


def answer(session: HostSession, request: list[Any]) -> str:
    kind, *arguments = request
    if kind != "cell":
        return json.dumps(
            session.press(*arguments) if kind == "press" else session.resume(*arguments)
        )

    def as_number(day: dt.date) -> int:
        return serial_number(day, arguments[1])

    return json.dumps(session.call(*arguments), default=as_number)


def main() -> None:
    session, replies = HostSession(), sys.stdout
    sys.stdout = sys.stderr  # A stray print in a library must not pass for a reply.
    try:
        for line in sys.stdin:
            print(answer(session, json.loads(line)), file=replies, flush=True)
    finally:
        session.close()


if __name__ == "__main__":
    main()
