"""The process in which mat-io reads a MAT-file. `mat_library` starts it, and says why."""

import json
import math
import sys
import warnings
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path
from typing import Any

import h5py  # type: ignore[import-untyped]
import numpy as np
from matio import load_from_mat  # type: ignore[import-untyped]

from kmoracle import InputError
from kmverify.files import variables
from kmverify.files.limits import MAX_FILE_BYTES
from kmverify.files.mat_library import INDEX, unread_system
from kmverify.files.variables import Collector, Unusable

_ARRAYS = {"char", "logical", "double", "single"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_CONTAINERS = {"cell": variables.CELL, "struct": variables.STRUCT_ARRAY}
_HEADER_BYTES = 512  # of a MAT-file, before its HDF5 begins
_MEMORY = 64 * MAX_FILE_BYTES  # of address space, most of which the libraries only reserve


def read_hdf5(path: Path) -> dict[str, Any]:
    """Choose by their declared sizes the arrays worth reading, and hand mat-io only those."""
    found = Collector()
    chosen = path.with_name("chosen.mat")
    with h5py.File(path) as file, h5py.File(chosen, "w", userblock_size=_HEADER_BYTES) as copy:
        if name := file.visititems_links(lambda n, link: n if _leads_out(file, n, link) else None):
            raise InputError(f"{name[:40]} refers to data elsewhere, as no file from MATLAB does")
        arrays: list[str] = []
        systems: list[str] = []
        for name, node in _leaves(file, "", found, 0):
            if _class(node) == "ss":
                systems.append(name)
            elif unusable := _unusable(node, found):
                found.add(name, unusable)
            else:
                file.copy(node, copy, f"v{len(arrays)}")
                arrays.append(name)
        # mat-io reads all objects at once, and the whole of a struct that holds one.
        roots = {"#refs#", *(name.partition(".")[0] for name in systems)}
        needed = sum(_bytes(file[root]) for root in roots if root in file) if systems else 0
    with path.open("rb") as source, chosen.open("r+b") as target:
        target.write(source.read(_HEADER_BYTES))
    loaded = load_from_mat(str(chosen))
    fits = needed <= found.room
    for k, name in enumerate(arrays):
        found.add(name, _plain(loaded[f"v{k}"]))
    if systems and fits:
        return found.values | read_systems(path, systems)
    too_large = unread_system(f"the data of objects and cells {variables.TOO_PACKED.reason}")
    return found.values | dict.fromkeys(systems, too_large)


def read_systems(path: Path, names: list[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    try:
        loaded = load_from_mat(
            str(path), variable_names=[*{n.partition(".")[0] for n in names}], raw_data=True
        )
    except Exception as error:  # the library has no one error for a file that it cannot read
        return dict.fromkeys(names, unread_system(str(error)[:100]))
    for name in names:
        try:
            root, *fields = name.split(".")
            value = loaded[root]
            for field in fields:
                value = value[0, 0][field]
            values |= _system(name, value.properties["Data_"].properties)
        except (AttributeError, LookupError, TypeError, ValueError):
            values[name] = unread_system("it is not one model, stored as MATLAB has since 2010")
    return values


def _system(name: str, data: dict[str, Any]) -> dict[str, Any]:
    if data["Delay"][0, 0]["Internal"].size:
        return {name: unread_system("it has internal delays")}  # whose channels pad b and c
    fields = {key: _plain(data[key]) for key in "abcde" if key in data}
    return variables.system(name, fields, data["Ts"].item())


def _leaves(group: h5py.Group, prefix: str, found: Collector, depth: int) -> Any:
    """The variables, with the fields of each single struct in its place."""
    for key, node in group.items():
        found.visit(depth)
        if key.startswith("#"):
            continue
        if _is_single_struct(node):
            yield from _leaves(node, f"{prefix}{key}.", found, depth + 1)
        else:
            yield prefix + key, node


def _is_single_struct(node: Any) -> bool:
    """In an array of structs, the fields are references and have no class."""
    is_struct = _class(node) == "struct" and isinstance(node, h5py.Group)
    return is_struct and all(map(_class, node.values()))


def _class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode(errors="replace") if isinstance(name, bytes) else str(name)


def _unusable(node: Any, found: Collector) -> Unusable | None:
    kind = _class(node)
    if node.attrs.get("MATLAB_empty"):
        return variables.EMPTY
    if kind not in _ARRAYS:
        return _CONTAINERS.get(kind, variables.OBJECT)
    if "MATLAB_sparse" in node.attrs:
        shape = (int(node.attrs["MATLAB_sparse"]), node["jc"].size - 1)
    else:
        shape = node.shape[::-1]
    if kind == "char" and (len(shape) != 2 or shape[0] != 1):
        return variables.LINES
    if kind != "char" and (unfit := variables.unfit(shape)):
        return unfit
    size = max(_bytes(node), 16 * math.prod(shape))
    if size > found.room:
        return variables.TOO_PACKED
    found.spend(size)
    return None


def _bytes(node: Any) -> int:
    """What a dataset, or all those in a group, would unpack to."""
    if isinstance(node, h5py.Dataset):
        # A chunk is unpacked whole, even if it is larger than the array.
        extents = [extent for extent in (node.shape, node.chunks) if extent is not None]
        return int(max(map(math.prod, extents), default=1) * node.dtype.itemsize)
    sizes: list[int] = []
    node.visititems(
        lambda _, item: sizes.append(_bytes(item) if isinstance(item, h5py.Dataset) else 0)
    )
    return sum(sizes)


def _leads_out(file: h5py.File, name: str, link: Any) -> bool:
    if not isinstance(link, h5py.HardLink):
        return True
    node = file[name]
    return isinstance(node, h5py.Dataset) and bool(node.external or node.is_virtual)


def _plain(value: Any) -> Any:
    if type(value).__name__ == "MatlabCanonicalEmpty":
        return variables.EMPTY
    if value.dtype.kind in "UT":
        return "".join(value.ravel().tolist())
    if unfit := variables.unfit(value.shape):
        return unfit
    if hasattr(value, "toarray"):
        value = value.toarray()
    return np.asarray(value) if value.dtype.kind in "biufc" else variables.OBJECT


def _limit_memory() -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):  # not every system allows it
            resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))


def main(given: str, result: str) -> None:
    _limit_memory()
    warnings.simplefilter("ignore")
    names = json.load(sys.stdin)
    try:
        values = read_systems(Path(given), names) if names else read_hdf5(Path(given))
    except Exception as error:
        cause = " ".join(str(error).split())
        sys.exit(cause if cause else type(error).__name__)
    index: dict[str, Any] = {}
    arrays: dict[str, Any] = {}
    for k, (name, value) in enumerate(values.items()):
        if isinstance(value, Unusable):
            index[name] = astuple(value)
        else:
            index[name] = f"v{k}"
            arrays[f"v{k}"] = value
    arrays[INDEX] = json.dumps(index).encode()
    np.savez(result, **arrays)


if __name__ == "__main__":
    main(*sys.argv[1:])
