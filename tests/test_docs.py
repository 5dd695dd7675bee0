import re
import runpy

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
