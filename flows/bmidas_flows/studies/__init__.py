"""Finding and loading a study: a TOML file, or one of the built-in ones in this folder.

The files in `parts/` are fragments that the built-in studies extend.
"""

import tomllib
import typing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from bmidas_core.design.transforms import CODES
from bmidas_core.errors import InputError, suggest
from bmidas_schemas.snapshot import RawFile
from bmidas_schemas.study import Study, Target
from bmidas_tasks.sources.grid import decode

FOLDER = Path(__file__).resolve().parent
BUILT_IN = sorted(path.stem for path in FOLDER.glob("*.toml"))
MAX_STUDY_BYTES = 4 * 2**20


@dataclass(frozen=True)
class StudyFile:
    study: Study
    path: Path


def load_study(name_or_path: str) -> StudyFile:
    path = _locate(name_or_path, Path())
    settings = _read(path, ())
    try:
        return StudyFile(Study.model_validate(settings), path)
    except ValidationError as error:
        raise InputError(f"{path}: {describe_problem(error, Study)}") from None


def describe_problem(error: ValidationError, root: type[BaseModel]) -> str:
    # A misspelt key also shows as a missing one; the misspelling is the news.
    problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    path = [part for part in problem["loc"] if part not in ("int", "str", "[key]")]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    if problem["type"] == "extra_forbidden":
        return f"unknown key {key}: {suggest(str(path[-1]), _keys_beside(root, path))}"
    if problem["type"] == "missing":
        return f"{key} is missing"
    message = problem["msg"].removeprefix("Value error, ")
    given = "" if problem["type"] == "value_error" else f", not {str(problem['input'])[:60]!r}"
    return f"{key}: {message}{given}" if key else message


def _keys_beside(table: Any, path: list[Any]) -> list[str]:
    def inner(kind: Any) -> Any:
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            return kind
        return next(filter(None, map(inner, typing.get_args(kind))), None)

    named = False
    for part in path[:-1]:
        if named or isinstance(part, int):
            named = False
            continue
        kind = table.model_fields[part].annotation
        table, named = inner(kind), typing.get_origin(kind) is dict
    return list(table.model_fields)


def _locate(name: str, folder: Path) -> Path:
    if name in BUILT_IN:
        return FOLDER / f"{name}.toml"
    path = folder / Path(name).expanduser()
    if not path.is_file():
        raise InputError(f"{name} is neither a study file nor a built-in study: {suggest(name, BUILT_IN)}")
    return path.resolve()


def _read(path: Path, children: tuple[Path, ...]) -> dict[str, Any]:
    if path in children:
        raise InputError(f"{path}: the study extends itself")
    if path.stat().st_size > MAX_STUDY_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_STUDY_BYTES // 2**20} MB for a study file")
    try:
        settings = {"name": path.stem.replace(" ", "-")} | tomllib.loads(
            decode(RawFile(str(path), path.read_bytes()), "utf-8", [])
        )
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    parents = settings.pop("extends", [])
    inherited: dict[str, Any] = {}
    for name in parents if isinstance(parents, list) else [parents]:
        inherited = _merged(inherited, _inherited(str(name), path, children))
    if _changes_target(settings, inherited):
        # The parts of one total say nothing about another.
        inherited.pop("components", None)
    return _merged(inherited, settings)


def _inherited(name: str, path: Path, children: tuple[Path, ...]) -> dict[str, Any]:
    parent = _locate(name, path.parent)
    inherited = _read(parent, (*children, path))
    # The built-in studies' files are the user's to supply, wherever a fragment of one is kept.
    if parent.parent == path.parent or (path.is_relative_to(FOLDER) and parent.is_relative_to(FOLDER)):
        return inherited
    # Files that lie beside the parent are still found there.
    for source in (*inherited.get("sources", ()), *inherited.get("benchmarks", ())):
        if isinstance(source, dict) and not source.get("urls") and not source.get("optional"):
            for key in {"files", "release_days"} & source.keys():
                patterns = source[key] if isinstance(source[key], list) else [source[key]]
                source[key] = [str(parent.parent / str(pattern)) for pattern in patterns]
    return inherited


def _changes_target(settings: dict[str, Any], inherited: dict[str, Any]) -> bool:
    own, theirs = settings.get("target"), inherited.get("target")
    if not isinstance(own, dict) or not isinstance(theirs, dict):
        return False
    usual = Target.model_fields["transform"].default
    transforms = [table.get("transform", theirs.get("transform", usual)) for table in (own, theirs)]
    codes = [CODES.get(str(transform), transform) for transform in transforms]
    return own.get("series", theirs.get("series")) != theirs.get("series") or codes[0] != codes[1]


def _merged(inherited: Any, own: Any) -> Any:
    """Tables merge key by key, and lists of named tables name by name. Anything else is replaced."""
    if isinstance(inherited, dict) and isinstance(own, dict):
        return inherited | {key: _merged(inherited.get(key), value) for key, value in own.items()}
    if _named_tables(inherited) and _named_tables(own):
        return list(_merged(*({str(item["name"]): item for item in items} for items in (inherited, own))).values())
    return own


def _named_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) and "name" in item for item in value)
