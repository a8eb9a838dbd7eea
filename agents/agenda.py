"""The fund's day: everything that the built-in agents do, and what each action waits for."""

from fundsim.core.actions import Action

OPENING = Action("opening", "actuary")

# Mornings: what is due in advance is paid before the day's market has moved.
DYING_OUT = Action("dying out", "cohorts", follows="opening")
JOINING = Action("joining", "cohorts", follows="dying out")
RESET = Action("reset", "cohorts", follows="joining")
CONVERSION = Action("conversion", "cohorts", follows="reset")
RECALCULATION = Action("recalculation", "cohorts", follows="conversion")
RETIREMENT = Action("retirement", "cohorts", follows="recalculation")
COHORT_RECORD = Action("cohort record", "recorder", follows="retirement")
CONTRIBUTION = Action("contribution", "cohorts", follows="cohort record")
PENSIONS = Action("pensions", "payroll", follows="contribution")

# Evenings: first the books are brought up to date…
MARKET = Action("market", "market", follows="pensions")
VALUATION = Action("valuation", "actuary", follows="market")
ARREARS = Action("pensions in arrears", "payroll", follows="valuation")
TAX = Action("tax", "treasurer", follows="pensions in arrears")
TAX_PAYMENT = Action("tax payment", "treasurer", follows="tax")
EXPENSES = Action("expenses", "treasurer", follows="tax payment")
SETTLEMENT = Action("trading costs", "dealer", follows="expenses")
DEATHS = Action("deaths", "registrar", follows="trading costs")
NEW_BASIS = Action("new basis", "actuary", follows="deaths")
BASIS = Action("basis", "actuary", follows="new basis")
INDEXATION = Action("indexation", "registrar", follows="basis")
SOLVENCY = Action("solvency check", "supervisor", follows="indexation")

# …then figures are sent to those who decide…
INVESTMENT_REPORT = Action("investment report", "treasurer", follows="solvency check")
VALUATION_REPORT = Action("valuation report", "actuary", follows="investment report")
APPRAISAL = Action("appraisal", "appraiser", follows="valuation report")
REPORT_ARRIVAL = Action("report arrives", "treasurer", follows="appraisal")

# …and then decisions are made. An earlier decision that falls due comes before the next one.
NEW_TARIFF = Action("new tariff", "actuary", follows="valuation")
TARIFF = Action("tariff", "actuary", follows="new tariff")
BONUS_DUE = Action("bonus due", "board", follows="report arrives")
BONUS = Action("bonus", "board", follows="bonus due")
EXTRA_MEETING = Action("extraordinary meeting", "board", follows="bonus")
HEDGE_RESET = Action("hedge reset", "risk manager", follows="extraordinary meeting")
TRADE = Action("trade", "risk manager", follows="hedge reset")
RISK_REVIEW = Action("risk review", "risk manager", follows="trade")
EXTRA_REVIEW = Action("extra risk review", "risk manager", follows="risk review")
DEALING = Action("dealing", "dealer", follows="extra risk review")

RECORD = Action("record", "recorder", follows=("dealing", "tariff"))
FINAL_BONUS = Action("final bonus", "liquidator", follows="record")
WIND_UP = Action("wind-up", "liquidator", follows="final bonus")

AGENDA = tuple(value for value in list(globals().values()) if isinstance(value, Action))

# These are only in the day of a fund that has them. Elsewhere a user's action can have the name.
MATURITY = Action("maturity", "cohorts", follows="conversion", precedes="recalculation")

REPAYMENT = Action("loan repaid", "cash manager", follows="report arrives", precedes="cash arrives")
CASH_ARRIVAL = Action("cash arrives", "cash manager", precedes="cash check")
CASH_CHECK = Action("cash check", "cash manager", precedes="bonus due")
TOP_UP = Action("top-up due", "collateral manager", follows="cash arrives", precedes="margin check")
MARGIN_CHECK = Action("margin check", "collateral manager", precedes="cash check")
POOL_OPENING = Action("pool opened", "collateral manager", follows="dealing", precedes="record")

MIX_REVIEW = Action("mix review", "risk manager", follows="trade", precedes="risk review")
EXTRA_MIX_REVIEW = Action(
    "extra mix review", "risk manager", follows="risk review", precedes="extra risk review"
)
SALE_SETTLED = Action("sale settles", "dealer", follows="trading costs", precedes="deaths")
OPENING_HEDGE = Action("opening hedge", "risk manager", follows="dealing", precedes="record")
OPENING_TRADE = Action("opening trade", "dealer", follows="pool opened", precedes="record")
OPENING_REHEDGE = Action(
    "hedge after opening trade",
    "risk manager",
    follows=("opening hedge", "opening trade"),
    precedes="record",
)

MARKET_VALUATION = Action(
    "valuation at market rates", "actuary", follows="dealing", precedes="record"
)
READING = Action("monthly reading", "board", follows="report arrives", precedes="bonus due")

NEW_RULES = Action("new rules", "board")  # last of all, on the eve of a dated change
