import json

import numpy as np
import pytest

from hil.amplifier.catalogue import NAMES, load_amplifier
from hil.amplifier.fitting import GMP_TERMS, Fit, fit_polynomial, nmse_db, regressors
from hil.amplifier.model import Running, amplify
from hil.amplifier.polynomial import MemoryPolynomial
from hil.amplifier.storage import save_model
from hil.errors import BadInput
from hil.recording.readers import open_samples
from support import DATA, needs_data, noise


def gain_at(name, r):
    return complex(amplify(load_amplifier(name), np.full((1, 1), r, np.complex64))[0, 0]) / r


def test_textbook_amplifiers_match_their_published_forms():
    assert 20 * np.log10(abs(gain_at("rapp-soft", 1))) == pytest.approx(-3.72, abs=0.005)
    assert np.degrees(np.angle(gain_at("rapp-soft", 1))) == pytest.approx(7.77, abs=0.005)
    assert np.degrees(np.angle(gain_at("rapp-hard", 100))) == pytest.approx(-16.5, abs=0.05)
    volts = 0.5 / np.sqrt(1.1517)
    saleh = np.exp(4.0033j * volts**2 / (1 + 9.104 * volts**2)) / (1 + 1.1517 * volts**2)
    assert gain_at("saleh", 0.5) == pytest.approx(saleh, abs=1e-6)


def test_polynomial_equals_its_definition_and_limits_its_input(rng):
    x, coefficients = 0.6 * noise(rng, 1500), noise(rng, len(GMP_TERMS))
    limited = (x / np.maximum(np.abs(x), 1)).astype(complex)
    out = amplify(MemoryPolynomial(GMP_TERMS, coefficients), x[None])[0]
    np.testing.assert_allclose(
        out[32:-32], coefficients @ regressors(limited, GMP_TERMS, 32, 1468), atol=1e-4
    )


@pytest.mark.parametrize("name", NAMES)
def test_memory_is_carried_across_buffers(name, rng):
    amplifier, x = load_amplifier(name), 0.5 * noise(rng, 2, 3000)
    running = Running(amplifier, 2)
    streamed = np.concatenate([running.push(part) for part in np.split(x, [1, 9, 1500], axis=1)], axis=1)
    whole = amplify(amplifier, x)
    np.testing.assert_allclose(
        streamed[:, amplifier.future :], whole[:, : 3000 - amplifier.future], atol=1e-5
    )


def test_fit_predicts_unseen_samples_down_to_their_noise(rng):
    x = 7 * noise(rng, 40000)
    clean = 3j * (x - 4e-4 * x * np.abs(x) ** 2 + 0.1 * np.roll(x, 2))
    y = clean + 0.01 * np.std(clean) * noise(rng, 40000)
    assert nmse_db(fit_polynomial(x[:30000], y[:30000]).predict(x[30000:]), y[30000:]) == pytest.approx(
        -40, abs=0.5
    )


@needs_data
@pytest.mark.parametrize(
    ("folder", "shipped", "limit_db"),
    [("DPA_200MHz", "cmos-digital", -34.8), ("APA_200MHz", "gan-doherty", -37)],
)
def test_measured_amplifiers_fit_and_are_the_ones_shipped(folder, shipped, limit_db, hil, tmp_path):
    data, model = DATA / "pa" / folder, tmp_path / "model.json"
    report = hil(
        "pa", "fit", data / "train_input.csv", data / "train_output.csv", "-o", model, "--json"
    ).report
    assert report["nmse_db"] <= limit_db
    stored = json.loads(model.read_text())
    x, y = (open_samples(data / f"test_{side}.csv").read(0, 10**6)[0] for side in ("input", "output"))
    for name in (str(model), shipped):
        fit = Fit(load_amplifier(name), stored["input_limit"], complex(*stored["gain"]))
        assert nmse_db(fit.predict(x), y) <= limit_db


@pytest.mark.parametrize("damage", [{"version": 2}, {"terms": []}, {"input_limit": float("nan")}])
def test_damaged_model_is_named(damage, tmp_path):
    path = tmp_path / "model.json"
    save_model(path, Fit(load_amplifier("gan-doherty"), 1.0, 1 + 0j))
    path.write_text(json.dumps({**json.loads(path.read_text()), **damage}))
    with pytest.raises(BadInput, match=f"model.json.*{next(iter(damage))}"):
        load_amplifier(str(path))
