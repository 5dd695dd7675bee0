import re
import runpy
import tomllib

from hil.schemes import SCHEMES
from support import ROOT


def test_settings_page_is_current(capsys):
    runpy.run_path(str(ROOT / "scripts" / "settings_page.py"))
    assert capsys.readouterr().out == (ROOT / "docs" / "settings.md").read_text("utf-8")


def test_links_lead_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("[!.]*/*.md")]
    links = [
        page.parent / link
        for page in pages
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    ]
    assert links
    assert [link for link in links if not link.exists()] == []


def examples(page, language="python"):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)


def test_the_python_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(examples("python.md")), names)
    printed = capsys.readouterr().out
    assert f"EVM {names['result'].report['evm_percent']:.1f}%" in printed
    assert "scheme.order must be" in printed


def test_the_plug_in_example_works_once_installed(tmp_path, monkeypatch, hil):
    (tmp_path / "my_apsk.py").write_text(examples("plugins.md")[0])
    ((group, entries),) = tomllib.loads(examples("plugins.md", "toml")[0])["project"]["entry-points"].items()
    (info := tmp_path / "my_apsk-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: my-apsk\nVersion: 1\n")
    lines = [f"{name} = {target}" for name, target in {**entries, "broken": "no_such_module:X"}.items()]
    (info / "entry_points.txt").write_text("\n".join([f"[{group}]", *lines]))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("hil.bench.SCHEMES", type(SCHEMES)())
    report = hil("capture", {"scheme.name": "apsk"}, "-o", tmp_path / "a", "--frames", 3, "--json").report
    assert (report["symbols"], report["symbol_errors"]) == (3 * 7680, 0)
    assert hil("replay", tmp_path / "a", "--check").status == 0
    assert hil("run", {"scheme.name": "apsk", "scheme.ring_ratio": 9}).refused("from 1.5 to 4")
    assert hil("run", {"scheme.name": "broken"}).refused("no_such_module")
