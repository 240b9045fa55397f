"""The keys of [sources.NAME] as flags, for the commands that read files with no workspace."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, Literal

import typer

from pvextract.errors import UsageError


def _flag(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar)


_COLUMN = (
    "The heading or position of a field's column, such as voltage=Ewe/V or current=3. Repeat for "
    "more fields, and for a device_id of several columns."
)
_FLAGS = {
    "columns": Annotated[list[str] | None, _flag(_COLUMN, "--column", metavar="FIELD=HEADING")],
    "units": Annotated[
        list[str] | None,
        _flag(
            "A field's unit, such as current=mA. Repeat for more.", "--unit", metavar="FIELD=UNIT"
        ),
    ],
    "device_id": Annotated[
        str | None, _flag("The device that all the sweeps belong to.", metavar="NAME")
    ],
    "timezone": Annotated[
        str | None,
        _flag("The zone of times with no offset, such as Europe/Berlin.", metavar="ZONE"),
    ],
    "date_format": Annotated[
        str | None, _flag("How dates are written, such as '%d/%m/%Y %H:%M'.", metavar="FORMAT")
    ],
    "repeated_hour": Annotated[
        Literal["first", "second"] | None,
        _flag("Which hour is meant when clocks go back and one occurs twice."),
    ],
    "encoding": Annotated[
        str | None, _flag("The encoding of text files, such as cp1251.", metavar="NAME")
    ],
    "decimal": Annotated[Literal[".", ","] | None, _flag("The decimal mark.")],
    "current_sign": Annotated[int | None, _flag("-1 reverses the currents.", metavar="SIGN")],
    "area_cm2": Annotated[
        float | None, _flag("The area in cm², to turn current density into current.")
    ],
}


def _by_field(flag: str, texts: list[str]) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for text in texts:
        field, _, value = text.partition("=")
        if not value:
            raise UsageError(f"{flag} takes a field, = and its value, not {text!r}")
        values.setdefault(field.strip(), []).append(value)
    return values


def _options(flags: dict[str, Any]) -> dict[str, Any]:
    given = {key: value for key, value in flags.items() if value not in (None, [])}
    if "units" in given:
        given["units"] = {f: units[-1] for f, units in _by_field("--unit", given["units"]).items()}
    for field, texts in _by_field("--column", given.pop("columns", [])).items():
        choices = [int(text) if text.isdecimal() else text for text in texts]
        given.setdefault("columns", {})[field] = choices if len(choices) > 1 else choices[0]
    return given


def with_source_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these flags. It gets those that were given as the mapping `source`."""

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        flags = {key: arguments.pop(key) for key in _FLAGS}
        command(**arguments, source=_options(flags))

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "source"]
    added = [
        inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for key, kind in _FLAGS.items()
    ]
    with_flags.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    with_flags.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
    return with_flags
