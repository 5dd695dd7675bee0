"""Trains the autoencoder end to end through an amplifier model. Only this module needs JAX."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from hil import progress
from hil.amplifier.model import Amplifier
from hil.amplifier.polynomial import MemoryPolynomial
from hil.amplifier.shared import steady_gains
from hil.schemes.autoencoder.network import MESSAGES, WIDTHS, Weights, forward
from hil.schemes.autoencoder.scheme import CARRIERS
from hil.units import amplitude

_SYMBOLS = 16  # OFDM symbols in a batch
_ROUNDS = 50
_LEARNING_RATE = 3e-3


@dataclass(frozen=True)
class Conditions:
    ibo_db: float
    ebn0_db: float
    oversampling: int
    fading: bool
    steps: int
    seed: int


def _size(x: Any) -> Any:
    return jnp.sqrt(x.real**2 + x.imag**2 + 1e-12)  # finite in slope at 0


def differentiable(amplifier: Amplifier, length: int) -> Callable[[Any], Any]:
    """The amplifier on [n, length] symbols, its memory wrapping round as the cyclic prefix makes it."""
    if not isinstance(amplifier, MemoryPolynomial):
        sizes, gains = steady_gains(amplifier)
        return lambda x: x * jnp.interp(_size(x), sizes, gains.astype(np.complex64))
    responses: dict[tuple[int, int], Any] = {}
    for (delay, lag, order), weight in zip(amplifier.terms.tolist(), amplifier.coefficients, strict=True):
        response = weight * np.exp(-2j * np.pi * delay * np.arange(length) / length).astype(np.complex64)
        responses[lag, order] = responses.get((lag, order), 0) + response
    stacked = np.array(list(responses.values()))[:, None]

    def amplify(x: Any) -> Any:
        x = x / jnp.maximum(_size(x), 1)
        size = _size(x)
        products = jnp.stack([x * jnp.roll(size, lag, axis=1) ** order for lag, order in responses])
        return jnp.fft.ifft((jnp.fft.fft(products) * stacked).sum(axis=0))

    return amplify


def _loss(amplifier: Amplifier, conditions: Conditions) -> Callable[[Any, Any], Any]:
    length, used = CARRIERS.size * conditions.oversampling, CARRIERS.size
    amplify, bins = differentiable(amplifier, length), CARRIERS.indices % length
    drive = amplitude(-conditions.ibo_db) * length / np.sqrt(used)
    noise = amplitude(-conditions.ebn0_db) / np.sqrt(np.log2(MESSAGES))
    position = CARRIERS.indices / (used / 2)
    smooth = np.linalg.qr(np.vander(position, 1 + 6 * bool(amplifier.past)))[0].astype(np.complex64)

    def loss(weights: Any, key: Any) -> Any:
        keys = jax.random.split(key, 3)
        points = forward(weights["encoder"], jnp.eye(MESSAGES)) @ jnp.array([1, 1j])
        points = points / jnp.sqrt(jnp.mean(_size(points) ** 2))
        messages = jax.random.randint(keys[0], (_SYMBOLS, used), 0, MESSAGES)
        sent = points[messages]
        out = jnp.fft.fft(
            amplify(jnp.fft.ifft(jnp.zeros((_SYMBOLS, length), "complex64").at[:, bins].set(sent)) * drive)
        )
        # The receiver's estimate includes the amplifier's own linear gain, smoothed as it would be.
        gain = smooth @ (
            smooth.T @ ((out[:, bins] * sent.conj()).sum(axis=0) / (_size(sent) ** 2).sum(axis=0))
        )
        scale = jnp.sqrt(jnp.mean(_size(gain) ** 2))
        fades = jax.random.normal(keys[1], sent.shape, "complex64")
        fades = fades if conditions.fading else fades / _size(fades)
        level = noise * jnp.sqrt((_size(out) ** 2).sum(axis=1).mean() / used)
        heard = (fades * out[:, bins] + level * jax.random.normal(keys[2], sent.shape, "complex64")) / scale
        channel = fades * gain / scale
        scores = forward(
            weights["decoder"], jnp.stack([heard.real, heard.imag, channel.real, channel.imag], axis=-1)
        )
        return optax.softmax_cross_entropy_with_integer_labels(scores, messages).mean()

    return loss


def train(amplifier: Amplifier, conditions: Conditions, note: str) -> tuple[Weights, list[float]]:
    """The weights, and the mean cross-entropy in each fiftieth of the training."""
    rng, loss = np.random.default_rng(conditions.seed), _loss(amplifier, conditions)
    weights = {
        side: [
            (
                rng.normal(0, np.sqrt(2 / inputs), (inputs, outputs)).astype(np.float32),
                np.zeros(outputs, np.float32),
            )
            for inputs, outputs in pairwise(widths)
        ]
        for side, widths in WIDTHS.items()
    }
    steps = -(-conditions.steps // _ROUNDS)
    half = steps * _ROUNDS // 2
    # The points move slowly, so that the decoder keeps up with them.
    rates = {"encoder": _LEARNING_RATE / 10, "decoder": _LEARNING_RATE}
    optimiser = optax.multi_transform(
        {side: optax.adam(optax.linear_schedule(rate, 0, half, half)) for side, rate in rates.items()},
        {side: side for side in rates},
    )

    def step(carry: Any, key: Any) -> Any:
        value, slopes = jax.value_and_grad(loss)(carry[0], key)
        updates, state = optimiser.update(slopes, carry[1])
        return (optax.apply_updates(carry[0], updates), state), value

    run = jax.jit(lambda carry, key: jax.lax.scan(step, carry, jax.random.split(key, steps)))
    carry, losses = (weights, optimiser.init(weights)), []
    for key in progress.track(list(jax.random.split(jax.random.key(conditions.seed), _ROUNDS)), "Training"):
        carry, values = run(carry, key)
        losses.append(float(values.mean()))
    trained = jax.tree.map(np.asarray, carry[0])
    return Weights(trained["encoder"], trained["decoder"], note), losses
