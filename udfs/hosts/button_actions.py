"""What each button does. An action returns the message to show at its end, if any."""

from collections.abc import Callable

from xlsxwriter.utility import quote_sheetname

from udfs.hosts import deliveries
from udfs.hosts.buttons import PACK
from udfs.hosts.manual import write_manual
from udfs.hosts.profile import packaged
from udfs.hosts.self_test import self_test
from udfs.hosts.steps import SessionState, Steps
from udfs.hosts.workbook_steps import (
    ask,
    describe_target,
    gather_inputs,
    hand_over,
    in_background,
    read_sheet,
)
from udfs.input_sheets import InputSheet, input_sheet_name
from udfs.registry import commands, find_command
from xl_behavior.errors import InputError


def press_command(state: SessionState, name: str) -> Steps[str]:
    """Run the command's input sheet, or another that it takes, or else make one."""
    command, target = find_command(name), (yield from describe_target())
    usual, active = input_sheet_name(command), (yield from ask("active sheet"))
    if active.startswith(usual[:26]) or usual in target.sheets:
        return (yield from run(state, active if active.startswith(usual[:26]) else usual))
    if command.takes_sheet_of:
        other = input_sheet_name(find_command(command.takes_sheet_of))
        if other in target.sheets:
            return (yield from _run(state, (yield from read_sheet(other)).shared_with(command)))
    delivery = yield from in_background(
        state, command.label, deliveries.make_inputs, name, False, target
    )
    yield from hand_over(delivery, target)
    return ""


def run(state: SessionState, sheet_name: str = "") -> Steps[str]:
    sheet = yield from read_sheet(sheet_name or (yield from ask("active sheet")))
    return (yield from _run(state, sheet))


def _run(state: SessionState, sheet: InputSheet) -> Steps[str]:
    inputs, settings = yield from gather_inputs(sheet, (target := (yield from describe_target())))
    command = sheet.command
    delivery = yield from in_background(
        state, command.label, deliveries.run_command, command.name, inputs, settings, target
    )
    yield from hand_over(delivery, target)
    return ""


def cancel(state: SessionState) -> Steps[str]:
    yield from ()
    if not state.run:
        return "No run is under way."
    state.run.cancel()
    state.run = None  # Its own conversation may never resume, as after a closing that was undone.
    return ""


def point(state: SessionState) -> Steps[str]:
    """Write the selection's address beside the input that the user picks."""
    address = yield from ask("selection")
    names = (yield from ask("sheets")).split("/")
    stems = tuple(input_sheet_name(command)[:26] for command in commands().values())
    choices: list[tuple[str, str, int]] = []
    for name in reversed([name for name in names if name.startswith(stems)]):
        sheet = yield from read_sheet(name)
        choices += [(name, role, row) for role, row in sheet.place_rows.items()]
    if not choices:
        raise InputError("This workbook has no input sheet. Press a command's button to make one.")
    choices = choices[:20]  # A prompt holds about 1,000 characters.
    lines = [f"{number}  {name}: {role}" for number, (name, role, _) in enumerate(choices, 1)]
    typed = yield from ask(
        "ask", "\n".join([f"Use {address} as which input? Type its number.", *lines])
    )
    if not typed.strip():
        return ""
    if typed.strip() not in map(str, range(1, len(choices) + 1)):
        raise InputError(f"Found {typed}. Type a number from 1 to {len(choices)}.")
    name, _, row = choices[int(typed) - 1]
    yield ("write", f"{quote_sheetname(name)}!B{row}", address)
    yield ("show", name)
    return ""


def inspect(state: SessionState) -> Steps[str]:
    if path := (yield from ask("choose file")):
        target = yield from describe_target()
        delivery = yield from in_background(state, "Inspect", deliveries.inspect_file, path, target)
        yield from hand_over(delivery, target)
    return ""


def onboard(state: SessionState) -> Steps[str]:
    if folder := (yield from ask("choose folder")):
        delivery = yield from in_background(state, "Onboard", deliveries.draft_workbook, folder)
        yield from hand_over(delivery, deliveries.Target())
    return ""


def blank(state: SessionState) -> Steps[str]:
    target = deliveries.Target()
    delivery = yield from in_background(
        state, "Blank inputs", deliveries.make_inputs, PACK, True, target
    )
    yield from hand_over(delivery, target, "new")
    return ""


def template(state: SessionState, name: str) -> Steps[str]:
    yield ("new", str(packaged(f"{name}.xlsx")))
    return (yield from ask("repair"))


def explain(state: SessionState) -> Steps[str]:
    state.last_error = ""
    unreached = yield from ask("recalculate")
    return (
        unreached
        or state.last_error
        or (
            "None of our functions fails in the selected cell. If it shows an error, look at the "
            "cells that it refers to. For #NAME?, press Repair formulas."
        )
    )


def repair(state: SessionState) -> Steps[str]:
    return (yield from ask("repair")) or "The formulas in this workbook now use this add-in."


def show_help(state: SessionState) -> Steps[str]:
    yield ("browse", str(write_manual()))
    return ""


ACTIONS: dict[str, Callable[..., Steps[str]]] = {
    "command": press_command,
    "run": run,
    "cancel": cancel,
    "point": point,
    "inspect": inspect,
    "onboard": onboard,
    "blank": blank,
    "template": template,
    "explain": explain,
    "repair": repair,
    "test": self_test,
    "help": show_help,
}
