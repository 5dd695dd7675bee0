"""Messages to antenna symbols, for one estimate of the channel."""

import numpy as np

from hil.dsp.arrays import Integers, Reals, Samples, as_samples
from hil.schemes.cip.regions import Regions
from hil.schemes.cip.solver import solve

_LARGEST_TABLE = 1 << 16


def has_table(order: int, users: int) -> bool:
    return bool(order**users <= _LARGEST_TABLE)


class Precoder:
    """Sending x = W s puts s at the users. The solver picks the s that costs least power."""

    def __init__(self, channel: Samples, regions: Regions, solver: str) -> None:
        """`channel` is [users, antennas], of full row rank."""
        self._regions, self._solver = regions, solver
        self.weights = np.linalg.pinv(channel.astype(np.complex128))
        gram = self.weights.conj().T @ self.weights
        # The real form, with each user's two axes side by side.
        self.cost = np.kron(gram.real, np.eye(2)) + np.kron(gram.imag, [[0, -1], [1, 0]])
        order, (users, antennas) = len(regions.values), channel.shape
        size = order**users if has_table(order, users) else 0
        # Filled as vectors turn up, so that a large one never holds up the transmitter.
        self._table, self._filled = np.zeros((size, antennas), np.complex64), np.zeros(size, bool)
        self._shape = (order,) * users

    def aim(self, values: Reals, kinds: Integers) -> Samples:
        """[n, users] points s, for [n, users, 2] regions."""
        flat = (len(values), len(self.cost))
        return solve(self.cost, values.reshape(flat), kinds.reshape(flat), self._solver).view(np.complex128)

    def _solved(self, messages: Integers) -> Samples:
        return as_samples(
            self.aim(self._regions.values[messages], self._regions.kinds[messages]) @ self.weights.T
        )

    def precode(self, messages: Integers, flips: Integers) -> Samples:
        """[n, users] -> [n, antennas].

        Where `flips` is 1 it solves for the opposite messages and negates the result. Ties would
        otherwise always fall one way, and leave a DC offset for a radio to remove.
        """
        messages = np.where(flips[:, None], self._regions.opposite[messages], messages)
        signs = (1 - 2 * flips[:, None]).astype(np.float32)
        if not len(self._table):
            return self._solved(messages) * signs
        rows = np.ravel_multi_index(tuple(messages.T), self._shape)
        if len(missing := np.unique(rows[~self._filled[rows]])):
            self._table[missing] = self._solved(np.transpose(np.unravel_index(missing, self._shape)))
            self._filled[missing] = True
        return self._table.take(rows, axis=0) * signs
