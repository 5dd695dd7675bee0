import pytest

from hil.bench import Bench, load_bench, parse_changes, presets
from hil.errors import BadInput


@pytest.mark.parametrize("name", presets())
def test_presets_load_have_no_address_and_survive_json(name):
    bench = load_bench(name)
    assert bench.radio.uri is None
    assert Bench.from_tables(bench.tables()) == bench


def test_another_scheme_brings_its_defaults_in_any_order():
    assert load_bench(None, {"scheme.name": "qam"}).scheme.order == 16
    assert load_bench(None, {"scheme.order": "64", "scheme.name": "qam"}).scheme.order == 64
    assert load_bench(None, {"scheme.order": 64}).changed({"scheme.name": "aptbm"}).scheme.order == 64


def test_a_real_radio_gets_no_default_drive():
    assert load_bench("pluto-loopback").drive.ibo_db is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_from_any_editor_load(encoding, tmp_path):
    (path := tmp_path / "b.toml").write_bytes(
        '# 25 °C\r\n[radio]\r\nfrequency = "2.4 GHz"\r\n'.encode(encoding)
    )
    assert load_bench(str(path)).radio.frequency == 2.4e9


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("scheme.ordr=16", "did you mean scheme.order"),
        ("drive.ibo=3", "did you mean drive.ibo_db"),
        ("shceme.order=16", "did you mean scheme"),
        ("order=16", "has no section"),
        ("scheme.order", "KEY=VALUE"),
        ("scheme.order=5", "must be 16, 64, 256 or 4096, got '5'"),
        ("scheme.name=qpsk", "scheme.name must be qam"),
        ("radio.driver=hackrf", "radio.driver must be twin"),
        ("drive.ibo_db=99", "from -20 to 60 dB, got '99'"),
        ("drive.ibo_db=nan", "drive.ibo_db must be a number"),
        ("twin.seed=1.5", "whole number"),
        ("link.pilot_symbols=200", "try 192"),
        ("twin.channel=[[1,", "unbalanced"),
        ("twin.channel=[[1],[1,2]]", "different lengths"),
        ("twin.channel=[1]", "or a matrix"),
    ],
)
def test_a_wrong_setting_is_explained(assignment, message):
    with pytest.raises(BadInput, match=message):
        load_bench(None, parse_changes([assignment]))


@pytest.mark.parametrize(
    ("text", "message"),
    [("[radio\n", "line 1"), ("radio = 3\n", r"write \[radio\]"), ("[drive]\nibo_db = true\n", "got True")],
)
def test_a_broken_file_is_explained(text, message, tmp_path):
    (path := tmp_path / "b.toml").write_text(text)
    with pytest.raises(BadInput, match=message):
        load_bench(str(path))
