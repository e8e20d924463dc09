"""Our end of Calc's calls: one line of JSON in, and one out."""

import datetime as dt
import json
from typing import Any

from udfs.hosts.pipes import private_pipes
from udfs.hosts.session import HostSession
from xl_behavior.tables.dates import serial_number


def answer(session: HostSession, request: list[Any]) -> str:
    kind, *arguments = request
    if kind == "ready":
        return "true"
    if kind != "cell":
        return json.dumps(
            session.press(*arguments) if kind == "press" else session.resume(*arguments)
        )

    def as_number(day: dt.date) -> int:
        return serial_number(day, arguments[1])

    return json.dumps(session.call(*arguments), default=as_number)


def main() -> None:
    requests, replies = private_pipes()
    session = HostSession()
    session.start()
    try:
        for line in requests:
            replies.write(answer(session, json.loads(line)).encode() + b"\n")
            replies.flush()
    finally:
        session.close()


if __name__ == "__main__":
    main()
