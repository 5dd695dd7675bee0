"""One receiver's running totals."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from hil.dsp.arrays import Integers, mean_power
from hil.measure.error_rate import ErrorCounter
from hil.measure.report import Report, plain
from hil.schemes.base import Decisions, Scheme


class Score:
    """It is shown the payload only once the receiver has decided."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme, layout = scheme, scheme.layout
        self._errors = ErrorCounter(layout.order)
        self._error_power = np.zeros(2)  # before and after reconstruction
        self._users = [ErrorCounter(layout.order) for _ in range(layout.users or 0)]
        self._user_error_power = np.zeros(len(self._users))
        self._sums: dict[str, Any] = {}
        self._counts: Counter[str] = Counter()
        self.newest: Decisions | None = None
        self.frames, self._weight = 0, 0.0

    def add(self, sent: Integers, decisions: Decisions, weight: float = 1.0) -> None:
        """The frame stands for `weight` of them."""
        self._errors.add(sent, decisions.messages, weight)
        after = self._scheme.errors(sent, decisions.after)
        before = after if decisions.before is decisions.after else self._scheme.errors(sent, decisions.before)
        self._error_power[0] += weight * mean_power(before)
        self._error_power[1] += weight * mean_power(after)
        for user, counter in enumerate(self._users):
            counter.add(sent[user :: len(self._users)], decisions.messages[user :: len(self._users)], weight)
            self._user_error_power[user] += weight * mean_power(after[:, user])
        self._sums = {key: self._sums.get(key, 0) + weight * value for key, value in decisions.means.items()}
        if decisions.counts:
            self._counts.update(decisions.counts)
        self.newest = decisions
        self.frames += 1
        self._weight += weight

    @property
    def symbol_errors(self) -> int:
        return self._errors.symbol_errors

    def figures(self) -> Report:
        figures: Report = {"evm_percent": None, **self._errors.figures()}
        means = {key: total / self._weight for key, total in self._sums.items()}
        newest: Mapping[str, Any] = self.newest.newest if self.newest else {}
        details = {**self._scheme.facts, **means, **self._counts, **newest}
        figures["details"] = {key: plain(value) for key, value in details.items()}
        if self.frames:
            ideal_power = self._weight * mean_power(self._scheme.ideal)
            before, after = 100 * np.sqrt(self._error_power / ideal_power)
            figures["users"] = [
                {**counter.figures(), "evm_percent": float(100 * np.sqrt(error / ideal_power))}
                for counter, error in zip(self._users, self._user_error_power, strict=True)
            ] or None
            figures.update(evm_percent=float(after), evm_before_percent=float(before))
        return figures
