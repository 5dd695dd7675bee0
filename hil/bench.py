"""A bench: the settings of every part, loaded from TOML, overridden and checked together."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeAlias

from hil import radios
from hil.amplifier.storage import measured_saturation_dbm
from hil.dsp.arrays import Samples
from hil.errors import BadInput
from hil.files import read_text
from hil.link.frame import LinkSettings
from hil.measure.limits import LimitSettings
from hil.radios.settings import (
    AmplifierSettings,
    DeviceSettings,
    DriveSettings,
    MonitorSettings,
    RadioSettings,
)
from hil.radios.twin.settings import DEFAULT_IBO_DB, TwinSettings
from hil.schemes import SCHEMES
from hil.schemes.base import Budget, Scheme, SchemeSettings
from hil.settings import build, either, suggestion
from hil.units import amplitude

Tables: TypeAlias = dict[str, dict[str, Any]]
_DEFAULT_SCHEME = "aptbm"
# Found from the bench file's folder.
_FILE_SETTINGS = (("twin", "pa"), ("scheme", "weights"), ("amplifier", "model"), ("drive", "dpd"))
_SATURATION = "amplifier.input_saturation_dbm"
_FILE_LIMIT = 1 << 20


@dataclass(frozen=True)
class Bench:
    radio: RadioSettings
    receive: DeviceSettings
    monitor: MonitorSettings
    amplifier: AmplifierSettings
    drive: DriveSettings
    scheme: SchemeSettings
    link: LinkSettings
    twin: TwinSettings
    limits: LimitSettings

    def __post_init__(self) -> None:
        radio, driver = self.radio, radios.driver(self.radio.driver)
        if driver.output is None and radio.role != "receive":
            raise BadInput(
                f"radio.driver {radio.driver} cannot transmit; put it in [receive], or set role to receive"
            )
        if driver.simulated and radio.role != "both":
            raise BadInput(
                f"radio.role {radio.role} needs a real radio, since the twin is both ends; use both"
            )
        if self.scheme.CLOSED_LOOP and radio.role != "both":
            raise BadInput(f"{self.scheme.name} feeds its channel estimate back, so radio.role must be both")
        if self.scheme.compare != "off":
            _one_of("scheme.compare", self.scheme.compare.lower(), self.scheme.options("compare"))
            self.rival()  # which refuses a receiver that cannot run with the other settings
        for name in ("radio", "receive", "monitor"):
            _check_own_keys(name, getattr(self, name))
        addresses = {(radio.driver, radio.uri): "radio"}
        for name, device in (("receive", self.receive), ("monitor", self.monitor)):
            if device.driver is None:
                if device.uri:
                    raise BadInput(
                        f"{name}.uri is set but {name}.driver is not; say what kind of radio it is"
                    )
            elif driver.simulated or radios.driver(device.driver).simulated:
                raise BadInput(
                    f"the twin cannot be wired to another radio; unset {name}.driver, or use `hil emulate`"
                )
            elif (
                device.uri
                and radio.role == "both"
                and (other := addresses.setdefault((device.driver, device.uri), name)) != name
            ):
                raise BadInput(
                    f"{name}.uri {device.uri} is also {other}.uri; each section needs a radio of its own"
                )

    @classmethod
    def from_tables(cls, tables: Mapping[str, Any]) -> "Bench":
        names = [field.name for field in fields(cls)]
        for name, table in tables.items():
            if name not in names:
                raise BadInput(f"unknown section or setting {name!r}; {suggestion(name, names)}")
            if not isinstance(table, Mapping):
                raise BadInput(f"{name} is a section, got {table!r:.60}; write [{name}] above its settings")
        scheme = {"name": _DEFAULT_SCHEME, **tables.get("scheme", {})}
        radio = build(RadioSettings, "radio", tables.get("radio", {}))
        drive = build(DriveSettings, "drive", tables.get("drive", {}))
        if radios.driver(radio.driver).simulated and drive.ibo_db is None:
            # Only a simulation gets a default. A real amplifier's drive is the operator's decision.
            drive = drive.model_copy(update={"ibo_db": DEFAULT_IBO_DB})
        return cls(
            radio,
            build(DeviceSettings, "receive", tables.get("receive", {})),
            build(MonitorSettings, "monitor", tables.get("monitor", {})),
            build(AmplifierSettings, "amplifier", tables.get("amplifier", {})),
            drive,
            build(
                SCHEMES[_one_of("scheme.name", str(scheme["name"]).strip().lower(), SCHEMES)],
                "scheme",
                scheme,
            ),
            build(LinkSettings, "link", tables.get("link", {})),
            build(TwinSettings, "twin", tables.get("twin", {})),
            build(LimitSettings, "limits", tables.get("limits", {})),
        )

    def build_scheme(self, tables: Mapping[str, Samples] | None = None) -> Scheme:
        link = self.link
        return self.scheme.build(
            Budget(
                link.seed,
                link.pilot_symbols,
                link.payload_symbols,
                amplitude(-self.drive.level_dbfs),
                self.radio.channels,
                tables or {},
            )
        )

    def tables(self) -> Tables:
        """Every setting in force, as JSON can hold it."""
        return {field.name: getattr(self, field.name).model_dump(mode="json") for field in fields(self)}

    def changed(self, changes: Mapping[str, Any]) -> "Bench":
        tables = self.tables()
        if changes.get("radio.driver", self.radio.driver) != self.radio.driver:
            tables["drive"]["ibo_db"] = None  # the twin's default must not follow onto a real amplifier
        bench = Bench.from_tables(_overridden(tables, changes))
        # Read only when it is named or retuned, so that a recording's bench opens without the file.
        if (
            bench.amplifier.model
            and changes.keys() & {"amplifier.model", "radio.frequency"}
            and _SATURATION not in changes
        ):
            return bench.changed(
                {_SATURATION: measured_saturation_dbm(Path(bench.amplifier.model), bench.radio.frequency)}
            )
        return bench

    def differences(self, other: "Bench") -> set[str]:
        """The keys whose values differ."""
        mine, theirs = self.tables(), other.tables()
        return {
            f"{section}.{key}"
            for section in mine
            for key in mine[section].keys() | theirs[section].keys()
            if mine[section].get(key) != theirs[section].get(key)
        }

    @property
    def receiver_keys(self) -> set[str]:
        """The settings that change only what is made of the samples."""
        keys = (*self.scheme.RECEIVER_KEYS, "compare")
        return {f"scheme.{key}" for key in keys if key in type(self.scheme).model_fields}

    @property
    def analysis_keys(self) -> set[str]:
        """Those, and the limits."""
        return self.receiver_keys | {f"limits.{key}" for key in LimitSettings.model_fields}

    def rival(self) -> "Bench | None":
        """This bench with the receiver that `scheme.compare` names."""
        name = self.scheme.compare.lower()
        return self.changed({"scheme.receiver": name, "scheme.compare": "off"}) if name != "off" else None

    def files(self) -> dict[str, Path]:
        """The settings that name a file which is there."""
        named = {
            f"{section}.{key}": getattr(getattr(self, section), key, None) for section, key in _FILE_SETTINGS
        }
        return {key: Path(name) for key, name in named.items() if name and Path(name).is_file()}


def _check_own_keys(section: str, device: DeviceSettings) -> None:
    """A setting that a radio would ignore leaves the operator believing in it."""
    if device.driver is None or radios.driver(device.driver).simulated:
        return
    for other in set(radios.NAMES) - {device.driver}:
        for key in radios.driver(other).own_keys:
            if (value := getattr(device, key)) != DeviceSettings.model_fields[key].default:
                raise BadInput(f"{section}.{key} is {value!r}, but only a {other} takes it; remove it")


def _one_of(key: str, value: str, names: Iterable[str]) -> str:
    if value not in names:
        raise BadInput(f"{key} must be {either(names)}, got {value!r:.60}")
    return value


def _overridden(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = {name: dict(table) if isinstance(table, Mapping) else table for name, table in tables.items()}
    scheme = result.get("scheme")
    if isinstance(scheme, dict):
        current = scheme.get("name", _DEFAULT_SCHEME)
        if str(changes.get("scheme.name", current)).lower() != str(current).lower():
            scheme.clear()  # another scheme brings its own defaults
        elif kind := SCHEMES.get(str(current).lower()):
            for key, followers in kind.BRINGS_DEFAULTS.items():
                was = scheme.get(key, kind.model_fields[key].default)
                if str(changes.get(f"scheme.{key}", was)).lower() != str(was).lower():
                    result["scheme"] = scheme = {k: v for k, v in scheme.items() if k not in followers}
    for key, value in changes.items():
        section, dot, name = key.partition(".")
        if not dot:
            raise BadInput(f"the setting {key!r} has no section; write it in full, such as scheme.order")
        if isinstance(result.setdefault(section, {}), dict):
            result[section][name] = value
    return result


def parse_changes(assignments: Iterable[str]) -> dict[str, Any]:
    """From `--set KEY=VALUE`. A value stays text, for its declaration to read, unless it is a list."""
    changes: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise BadInput(f"--set needs KEY=VALUE, got {assignment!r}; for example --set drive.ibo_db=6")
        try:
            changes[key] = tomllib.loads(f"v = {text}")["v"] if text.startswith(("[", '"', "'")) else text
        except (tomllib.TOMLDecodeError, RecursionError):
            raise BadInput(
                f"{key} has unbalanced brackets or quotes, got {text:.60}; write it as in TOML"
            ) from None
    return changes


def presets() -> dict[str, Path]:
    folder = Path(str(files("hil_presets")))
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def read_tables(name: str | None, changes: Mapping[str, Any]) -> dict[str, Any]:
    """A bench as written and overridden, not yet checked."""
    known = presets()
    path = Path(name) if name and Path(name).is_file() else known.get(name or "twin")
    if path is None:
        raise BadInput(f"{name} is neither a bench file nor a preset; {suggestion(str(name), known)}")
    try:
        tables = tomllib.loads(read_text(path, _FILE_LIMIT))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise BadInput(
            f"{path} is not valid TOML: {error}; mend that line (text goes in straight quotes)"
        ) from None
    for section, key in _FILE_SETTINGS:
        table = tables.get(section)
        if isinstance(table, dict) and (beside := path.parent / str(table.get(key))).is_file():
            table[key] = str(beside)
    return _overridden(tables, changes)


def load_bench(name: str | None = None, changes: Mapping[str, Any] | None = None) -> Bench:
    """From a TOML file or a preset's name; with neither, the twin."""
    bench = Bench.from_tables(read_tables(name, changes or {}))
    if bench.amplifier.model and _SATURATION not in (changes or {}):
        return bench.changed({"amplifier.model": bench.amplifier.model})
    return bench
