"""The risk-neutral swing contract by QuantLib's finite-difference engine.

    quantlib_swing.py WEEKS ETA

Prints the contract's cost, which is minus its price, and the seconds that the engine took.
"""

import json
import math
import sys
import time

import QuantLib as ql

SIGMA = 0.07


def price(weeks: int, eta: int) -> float:
    today = ql.Date(1, 1, 2021)
    ql.Settings.instance().evaluationDate = today
    days = ql.Actual365Fixed()
    no_interest = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, days))
    volatility = ql.BlackConstantVol(today, ql.NullCalendar(), SIGMA * math.sqrt(365 / 7), days)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(1.0)),
        no_interest,
        no_interest,
        ql.BlackVolTermStructureHandle(volatility),
    )
    dates = ql.SwingExercise([today + 7 * week for week in range(1, weeks + 1)])
    option = ql.VanillaSwingOption(ql.VanillaForwardPayoff(ql.Option.Call, 1.0), dates, 0, eta)
    option.setPricingEngine(ql.FdSimpleBSSwingEngine(process))
    return float(option.NPV())


if __name__ == "__main__":
    start = time.perf_counter()
    value = -price(*map(int, sys.argv[1:]))
    print(json.dumps({"value": value, "seconds": time.perf_counter() - start}))
