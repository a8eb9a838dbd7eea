"""What a contribution buys."""

import attrs

from fundsim.arrays import Array
from fundsim.registry import register
from fundsim.settings import setting
from fundsim.view import Offer


@register("product", "lifelong-guarantee")
@attrs.frozen
class LifelongGuarantee:
    """A share of each contribution buys a guaranteed pension. The rest joins the surplus."""

    guarantee_share: float = setting(0.8, low=0.01, high=1, doc="The share that buys pension.")

    def decide(self, offer: Offer) -> Array:
        pension = self.guarantee_share * offer.contribution / offer.price
        offer.explain(
            "At {}, 1 a year for life costs {:.3f}, so {:.0%} of {:money} buys {:money} a year.",
            offer.age,
            offer.price,
            self.guarantee_share,
            offer.contribution,
            pension,
        )
        return pension
