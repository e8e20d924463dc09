"""Starts the command line. Its libraries load only once a lack of memory can be explained."""

from workbooks import memory_guard


def main() -> None:
    memory_guard.watch()
    with memory_guard.explained():
        from workbooks import cli
    cli.main()


if __name__ == "__main__":
    main()
