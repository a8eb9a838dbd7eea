"""The calls of an agent's handle that change the members' pensions."""

import functools

from fundsim.core.arrays import Amount, Array, Mask
from fundsim.engine.books import Books
from fundsim.engine.declarations import Declaration, RateByAge
from fundsim.errors import MisuseError
from fundsim.liabilities import Holders


class PensionCalls:
    """A part of `Fund`."""

    books: Books

    def raise_pensions(
        self, rate: Amount | RateByAge, where: Mask | None = None, *, cause: str = "bonus"
    ) -> Array:
        """Raise or cut every right that gets bonus. The surplus pays for a rise, and gains a cut.

        Parameters
        ----------
        rate : float, array or callable
            0.02 raises rights by 2%, and −0.1 cuts them by a tenth. In a fund with members it can
            be a function that takes an age and gives the rate for the members of that age.
        where : array of bool, optional
            The paths to do it on.
        cause : str, optional
            Its name in the stepper, the analysis of surplus and the generational accounts.

        Returns
        -------
        array
            What the surplus paid, which is negative for a cut.
        """
        return self.books.adjust_rights(rate, cause, where)

    def raise_pensions_in_payment(
        self, rate: Amount, where: Mask | None = None, *, cause: str = "pensioner bonus"
    ) -> Array:
        """Raise or cut only the rights of the members who have retired.

        Parameters
        ----------
        rate, where, cause
            As in `raise_pensions`, but the rate is the same at all ages.

        Returns
        -------
        array
            What the surplus paid, which is negative for a cut.
        """
        return self.books.adjust_pensions_in_payment(rate, cause, where)

    def declare(
        self,
        rate: Amount | RateByAge,
        where: Mask | None = None,
        *,
        cause: str | None = None,
        in_payment_only: bool = False,
    ) -> Declaration:
        """Declare a change in pensions that will take effect later.

        From now on every rule and agent that changes pensions allows for it.

        Parameters
        ----------
        rate, where, cause
            As in `raise_pensions`.
        in_payment_only : bool, optional
            Whether it is for the retired alone, as in `raise_pensions_in_payment`.

        Returns
        -------
        Declaration
            Call it to carry the change out, or hand it to `after`.

        Examples
        --------
        >>> cut = fund.declare(-0.05, cause="recovery")  # doctest: +SKIP
        >>> fund.after(fund.lag(self.action), self.action, cut)  # doctest: +SKIP
        """
        if not in_payment_only:
            change = functools.partial(self.raise_pensions, rate, where, cause=cause or "bonus")
        elif callable(rate):
            raise MisuseError("declared a rate by age for pensions in payment. Give one rate")
        else:
            cause = cause or "pensioner bonus"
            change = functools.partial(self.raise_pensions_in_payment, rate, where, cause=cause)
        return self.books.declared.enter(rate, where, in_payment_only, change)

    def retiring(self) -> list[Holders]:
        """Find the members who have retired this morning, on an anniversary of the opening.

        Ask in an action that follows "retirement" and precedes "cohort record".

        Returns
        -------
        list of Holders
            One for each cohort and group. The list is empty at any other time.
        """
        books = self.books
        return books.members.retiring(books.tick) if books.is_valued else []

    def exchange_pension(self, holders: Holders, share: Amount, into: str = "cash") -> Array:
        """Let members who retire give up a part of their pension, by their own choice.

        That is no cut. Lifelong pension is exchanged at the tariff's price, with every declared
        change made, and the surplus takes the difference from what it is worth.

        Parameters
        ----------
        holders : Holders
            One of those that `retiring` has given this morning.
        share : float or array
            The part, from 0 to 1.
        into : str, optional
            "cash", or the name of one of the `own_rights` of the product that they buy. For cash,
            rights of other kinds give up the same share, at their value.

        Returns
        -------
        array
            The amount or the units that each member gets, by row and path.
        """
        today = [(each.rows, each.month) for each in self.retiring()]
        if not isinstance(holders, Holders) or (holders.rows, holders.month) not in today:
            raise MisuseError("exchanged the pension of others than those in `fund.retiring()`")
        return self.books.exchange_pension(holders, share, into)
