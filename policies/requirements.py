"""What the surplus must earn, in closed form. Returns are a year's, above cash and after tax."""


def required_return(
    *, bonus: float, threshold: float, funding_ratio: float, reserve_growth: float, cash_rate: float
) -> float:
    """Give the return that pays a barrier bonus within a year.

    It is the formula of Gosvig, Kronborg and Heegaard (2019).
    """
    surplus_needed = (threshold * (1 + bonus) - 1) * (1 + reserve_growth)
    return surplus_needed / (funding_ratio - 1) - 1 - cash_rate


def return_to_keep_up(
    *,
    inflation: float,
    threshold: float,
    funding_ratio: float,
    term_premium: float,
    cash_rate: float,
    costs: float,
    years: float = 5,
) -> float:
    """Give the return that indexes pensions, pays costs and reaches the barrier in some years.

    It is the formula of Japhetson and Svenstrup (2023). `costs` are a share of the assets.
    """
    upkeep = (threshold - 1) * term_premium + funding_ratio * costs
    catching_up = (1 + cash_rate) * (threshold - funding_ratio) / years
    indexation = threshold * (1 + cash_rate + term_premium) * inflation
    return (upkeep + catching_up + indexation) / (funding_ratio - 1)
