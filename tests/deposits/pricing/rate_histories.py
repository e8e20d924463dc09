"""Histories of deposit rates with known answers, and a plain loop to check against."""

import math

import numpy as np
import pandas as pd

from xl_behavior import sample_bank

MARKET = sample_bank.market_rate_history().set_index("Date")["Market rate"]
PLANTED = (-0.002, 0.6, 0.15, 0.5)


def by_hand(market, parameters, start, floors=0.0, hard=False):
    intercept, beta, up, down = parameters
    rate, path = start, []
    for market_rate, floor in zip(market, np.broadcast_to(floors, len(market)), strict=True):
        target = max(intercept + beta * market_rate, floor)
        rate = target if rate is None else rate
        rate += (up if target > rate else down) * (target - rate)
        rate = max(rate, floor) if hard else rate
        path.append(rate)
    return np.array(path)


def history(parameters=PLANTED, market=MARKET, noise=0.0, floors=0.0, seed=0):
    exact = by_hand(market, parameters, None, floors)
    noisy = exact + np.random.default_rng(seed).normal(0, noise, len(exact))
    return pd.Series(noisy, getattr(market, "index", None), name="Savings")


def in_points(market):
    """The eased market rate and its slow average."""
    fast = [2 * math.log(1 + math.exp((100 * rate - 1) / 2)) for rate in market]
    slow = fast[:1]
    for value in fast[1:]:
        slow.append(slow[-1] + (value - slow[-1]) / 24)
    return np.array(fast), np.array(slow)


def two_betas_by_hand(market, fast_beta, slow_beta, start, past, floor=0.0):
    fast, slow = (each[len(past) - 1 :] for each in in_points([*past, *market]))
    moves = fast_beta * (fast[1:] - fast[0]) + slow_beta * (slow[1:] - slow[0])
    return np.maximum(start + moves / 100, floor)
