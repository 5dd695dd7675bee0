"""Prints docs/settings.md from the declarations. A test keeps the page current."""

from dataclasses import fields

from hil import radios
from hil.amplifier.catalogue import NAMES
from hil.bench import load_bench
from hil.schemes import SCHEMES
from hil.settings import allowed, either

INTRODUCTION = """# Settings

A bench is a TOML file with the sections below; `--set section.key=value` overrides one setting.
Frequencies may be written `2.4e9` or `"2.4 GHz"`, and `none` unsets an optional setting.
Changing `scheme.name` brings that scheme's defaults.

This page is generated: `python scripts/settings_page.py > docs/settings.md`."""
LISTED = {f"{name}.driver": radios.NAMES for name in ("radio", "receive", "monitor")} | {
    "twin.pa": (*NAMES, "a file")
}


def section(title, name, kind):
    print(f"\n## {title}\n\n| Key | Default | Values | Meaning |\n|---|---|---|---|")
    for key, field in kind.model_fields.items():
        full, default = f"{name}.{key}", field.default
        values = either(LISTED[full]) if full in LISTED else allowed(field)
        shown = "not set" if default is None else f"{default:.10g}" if type(default) is float else default
        print(f"| `{full}` | {shown} | {values} | {field.description} |")


print(INTRODUCTION)
bench = load_bench()
for part in fields(bench):
    if part.name == "scheme":
        for scheme, kind in SCHEMES.items():
            section(f"[scheme] {scheme}", "scheme", kind)
    else:
        section(f"[{part.name}]", part.name, type(getattr(bench, part.name)))
