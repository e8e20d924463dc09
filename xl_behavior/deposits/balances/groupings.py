"""Which columns divide a history of balances into portfolios, and what each is called."""

from collections.abc import Iterator, Sequence

from xl_behavior.deposits.balances.account_rows import (
    ACCOUNT,
    BALANCE,
    DATE,
    GROUP_NAMES,
    GROUPS,
    Group,
)
from xl_behavior.errors import InputError, listed
from xl_behavior.tables import Column, Table, plain_name

ALL = "All"
_NO_COLUMN = ("and", "nothing")


def further_groups(split_by: Sequence[str]) -> list[str]:
    """The names in ``split_by`` besides currency, product and segment."""
    return [name for name in dict.fromkeys(split_by) if name not in (*GROUP_NAMES, *_NO_COLUMN)]


def further_columns(split_by: Sequence[str]) -> list[Column]:
    return [Column(name, "text", blanks="keep") for name in further_groups(split_by)]


def split_columns(table: Table, split_by: Sequence[str]) -> tuple[list[str], list[Column]]:
    """``split_by`` under the names that its columns are read by, and the further ones to read."""
    roles = {table.find(c): c.name for c in (*GROUPS, DATE, BALANCE, ACCOUNT) if table.has(c)}
    names = []
    for name in split_by:
        position = table.position(name)
        if plain_name(name) in (*GROUP_NAMES, *_NO_COLUMN):
            names.append(plain_name(name))
        elif position is not None and position not in roles:
            names.append(table.headers[position])
        elif roles.get(position) in GROUP_NAMES:
            names.append(roles[position])
        else:
            others = [header for n, header in enumerate(table.headers) if n not in roles]
            raise InputError(
                f"split_by: {table.name} has no column {name} that can make groups. Choose from "
                f"{listed(['product', 'segment', 'nothing', *others], 30)}."
            )
    return names, further_columns(names)


def groupings(
    groups: Sequence[Group], split_by: Sequence[str]
) -> Iterator[tuple[str, Group, list[int], bool]]:
    """Each portfolio's name, labels and member groups, and whether it is its currency's sum."""
    further = further_groups(split_by)
    kept = [name == "currency" or name in split_by for name in (*GROUP_NAMES, *further)]
    labels = [tuple(label * keep for label, keep in zip(g, kept, strict=True)) for g in groups]
    for currency in sorted({group[0] for group in groups}):
        own = sorted({group for group in labels if group[0] == currency})
        if len(own) > 1:
            members = [n for n, group in enumerate(groups) if group[0] == currency]
            yield f"{ALL} {currency or 'deposits'}", (currency, "", ""), members, True
        for group in own:
            headed = [f"{name} {label}" for name, label in zip(further, group[3:], strict=True)]
            name = ", ".join(filter(None, (*group[1:3], *headed, currency))) or f"{ALL} deposits"
            yield name, group, [n for n, label in enumerate(labels) if label == group], False
