"""The deposit study's live sheets: dials that redraw a back-test and a 360-month scenario."""

import pandas as pd

from udfs.commands.deposits.pricing.deposit_rates_tables import ERROR, PARAMETER_FORMATS
from udfs.reports import Figure, Figures, Format, Formula, OutputTable, Sheet
from udfs.reports.pieces import number_input
from xl_behavior import sample_bank
from xl_behavior.tables.formats import slug

MONTHS = 360
CENTRE = 50
STEPS = {"Intercept": 0.0001, "Beta": 0.01, "Speed up": 0.01, "Speed down": 0.01}
LIMITS = {"Intercept": (-0.25, 0.25), "Beta": (0, 1.5), "Speed up": (0, 1), "Speed down": (0, 1)}
SCENARIOS = {
    "Forwards": "=RATE_SCENARIO(curve,ROWS(projection.month))",
    "Shock": "=RATE_SCENARIO(curve,ROWS(projection.month),shock_size)",
    "Ramp": "=RATE_SCENARIO(curve,ROWS(projection.month),shock_size,ramp_months)",
    "Random path": "=HULL_WHITE_PATHS(curve,ROWS(projection.month),1,mean_reversion,volatility,"
    "path_seed)",
}


def dial_sheets(fitted: pd.DataFrame) -> list[Sheet]:
    """The dials, and the sheets that feed them. ``fitted`` is the table Parameters."""
    names = fitted["Product"].tolist()
    paid = sample_bank.deposit_rate_history()
    history, projection = _history(paid, names), _projection(names)
    charts = [
        history.chart("Rate a year", ["Actual", "Simulated", "Market rate"], "Back-test"),
        projection.chart("Rate a year", [*names, "Market rate"], "Scenario", kind="scatter"),
    ]
    dials = Sheet(
        "Dials",
        Formula(
            '=shown_product&" misses its history by "&FIXED(100*shown_rmse,3)&" percentage points '
            '(RMSE). In this scenario the products fall out of order "&SUM(checks.breaches)&'
            '" times in "&ROWS(projection.month)&" months."'
        ),
        charts,
        [_view(names), _dials(names), _in_use(fitted), _checks(names)],
        [
            "Click a spin button or type in a shaded cell, and both charts redraw. The back-test "
            "starts from the first actual rate and sees no later one. The scenario starts from "
            "the last. The sheet Dial settings holds the approved parameters and the curve."
        ],
        one_page=True,
    )
    return [
        dials,
        _settings(fitted, paid),
        Sheet(
            "Rate history",
            "Paste your own rates over the shaded cells. The back-test follows.",
            blocks=[history],
        ),
        Sheet(
            "Projection",
            Formula('="Market and deposit rates in the scenario "&scenario&"."'),
            blocks=[projection],
        ),
    ]


def _view(names: list[str]) -> Figures:
    return Figures(
        "What the charts show",
        [
            Figure("Back-test of", names[1], name="shown_product", editable=True, choices=names),
            Figure(
                "Scenario", "Random path", name="scenario", editable=True, choices=list(SCENARIOS)
            ),
            number_input("Shock or ramp", 0.02, Format.RATE, "shock_size", -0.25, 0.25),
            number_input("Months of the ramp", 12, Format.WHOLE, "ramp_months", 0, MONTHS),
            number_input("Random path number", 0, Format.WHOLE, "path_seed", 0, 1_000_000),
        ],
    )


def _dials(names: list[str]) -> OutputTable:
    return OutputTable(
        "Dials",
        pd.DataFrame({"Product": names} | dict.fromkeys(STEPS, CENTRE)),
        note=f"At {CENTRE} a parameter is as approved. Each click moves it by one step.",
        name="dials",
        editable=list(STEPS),
        spinners=dict.fromkeys(STEPS, (0, 2 * CENTRE)),
    )


def _in_use(fitted: pd.DataFrame) -> OutputTable:
    frame = fitted[["Product"]].copy()
    for number, header in enumerate(STEPS, 1):
        column = slug(header)
        frame[header] = [
            Formula(
                f"=MAX(INDEX(steps.lowest,{number}),MIN(INDEX(steps.highest,{number}),"
                f"INDEX(approved.{column},{row})+(INDEX(dials.{column},{row})-dial_centre)"
                f"*INDEX(steps.step,{number})))"
            )
            for row in range(1, len(fitted) + 1)
        ]
    floors = ["Floor", "Floor product", "Floor spread", "Hard floor"]
    frame[floors] = fitted[floors].fillna({"Floor spread": 0.0}).astype({"Floor": object})
    frame["Start rate"] = [
        Formula(f"=INDEX(past.{slug(name)},ROWS(past.date))") for name in fitted["Product"]
    ]
    return OutputTable(
        "Parameters in use",
        frame,
        PARAMETER_FORMATS | dict.fromkeys(("Floor", "Floor spread", "Start rate"), Format.RATE),
        name="products",
        editable=floors,
        choices={"Floor product": fitted["Product"].tolist(), "Hard floor": ["Yes", "No"]},
    )


def _checks(names: list[str]) -> OutputTable:
    rows = []
    for row, name in enumerate(names, 1):
        actual, projected = f"past.{slug(name)}", f"projection.{slug(name)}"
        other = f"INDEX(products.floor_product,{row})"
        short = "+".join(
            f"({other}=INDEX(products.product,{place}))*SUMPRODUCT(--(projection.{slug(floor)}"
            f"+INDEX(products.floor_spread,{row})-{projected}>rounding))"
            for place, floor in enumerate(names, 1)
        )
        rmse = f"=SQRT(SUMPRODUCT(({actual}_simulated-{actual})^2)/ROWS({actual}))"
        rows.append((name, Formula(rmse), Formula(f"={short}"), Formula(f"=AVERAGE({projected})")))
    return OutputTable(
        "Fit and order",
        pd.DataFrame(rows, columns=["Product", "RMSE", "Breaches", "Mean rate"]),
        {"RMSE": ERROR, "Breaches": Format.WHOLE, "Mean rate": Format.RATE},
        "The back-test's error; and in the scenario, the months below the floor product plus the "
        "spread, and the mean rate.",
        name="checks",
    )


def _settings(fitted: pd.DataFrame, paid: pd.DataFrame) -> Sheet:
    approved = fitted[["Product", *STEPS]].copy()
    approved["First rate"] = paid.iloc[0][fitted["Product"]].to_numpy(dtype=float)
    steps = pd.DataFrame(
        [(header, step, *LIMITS[header]) for header, step in STEPS.items()],
        columns=["Parameter", "Step", "Lowest", "Highest"],
    )
    curve = sample_bank.curve_table("USD").drop(columns="Currency")
    figures = [
        number_input("Mean reversion", 0.1, Format.DECIMAL, "mean_reversion", 0, 10),
        number_input("Volatility", 0.01, Format.RATE, "volatility", 0, 0.1),
        Figure("Dial position as approved", CENTRE, Format.WHOLE, name="dial_centre"),
        number_input("Shortfall taken as rounding", 1e-12, "0E+00", "rounding", 0, 0.01),
        Figure(
            "Place of the product shown",
            Formula("=MATCH(shown_product,products.product,0)"),
            Format.WHOLE,
            name="shown_place",
        ),
        Figure("Its RMSE", Formula("=INDEX(checks.rmse,shown_place)"), ERROR, name="shown_rmse"),
    ]
    return Sheet(
        "Dial settings",
        "The dials start from these approved parameters, and the scenarios from this curve.",
        blocks=[
            Figures("Random path and dials", figures),
            OutputTable(
                "Approved parameters",
                approved,
                PARAMETER_FORMATS | {"First rate": Format.RATE},
                "From the command Deposit rates. The first rate is that of the month before the "
                "sheet Rate history begins.",
                name="approved",
                editable=list(approved)[1:],
            ),
            OutputTable(
                "Dial steps", steps, {"*": Format.FACTOR}, name="steps", editable=list(steps)[1:]
            ),
            OutputTable("Today's curve", curve, {"*": ERROR}, name="curve", editable=list(curve)),
        ],
    )


def _history(paid: pd.DataFrame, names: list[str]) -> OutputTable:
    frame = sample_bank.market_rate_history().merge(paid).iloc[1:]
    given = list(frame)
    simulated = {
        f"{name} simulated": f"=LINKED_RATES(products,past.market_rate,"
        f"INDEX(products.product,{row}),approved.first_rate)"
        for row, name in enumerate(names, 1)
    }
    spills = simulated | {
        "Actual": _chosen("shown_place", "past", names),
        "Simulated": _chosen("shown_place", "past", list(simulated)),
    }
    frame = frame.assign(**dict.fromkeys(spills, 0.0))
    formats = {"Date": Format.MONTH, "*": Format.RATE}
    return OutputTable("Rates paid", frame, formats, name="past", editable=given, spills=spills)


def _projection(names: list[str]) -> OutputTable:
    rates = {
        name: f"=LINKED_RATES(products,projection.market_rate,INDEX(products.product,{row}))"
        for row, name in enumerate(names, 1)
    }
    choices = ",".join(f'"{name}"' for name in SCENARIOS)
    market = _chosen(f"MATCH(scenario,{{{choices}}},0)", "projection", list(SCENARIOS))
    spills = SCENARIOS | {"Market rate": market} | rates
    frame = pd.DataFrame({"Month": range(1, MONTHS + 1)} | dict.fromkeys(spills, 0.0))
    return OutputTable(
        "Projected rates", frame, {"*": Format.RATE}, name="projection", spills=spills
    )


def _chosen(place: str, table: str, columns: list[str]) -> str:
    """One of some columns, as one array: Calc does not redraw a chart of single cells in time."""
    return f"=CHOOSE({place},{','.join(f'{table}.{slug(column)}' for column in columns)})"
