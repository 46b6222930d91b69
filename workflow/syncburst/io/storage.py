"""Results as JSON, or as NetCDF with a dataclass's arrays as variables and the rest as attributes.

NumPy and netCDF4 are imported where they are used, as the Snakefile needs the format's version.
"""

import dataclasses
import json
from collections.abc import Callable, Mapping
from dataclasses import MISSING
from pathlib import Path
from typing import Any, TypeVar

from syncburst.io.atomic import replacing
from syncburst.io.errors import InputError
from syncburst.io.version import VERSION

FORMAT_VERSION = 3
STAMP: dict[str, Any] = {"format_version": FORMAT_VERSION, "package_version": VERSION}

T = TypeVar("T")


def array(
    long_name: str,
    *dimensions: str,
    dtype: str = "f8",
    stored_as: str = "",
    default_factory: Callable[[], Any] | None = None,
) -> Any:
    """A field stored as a variable. `stored_as` is its name in files, if that is not its own.

    A field with a default may be absent, as it is from the files of an earlier release.
    """
    metadata = {"name": long_name, "dims": dimensions, "dtype": dtype, "stored_as": stored_as}
    if default_factory:
        return dataclasses.field(default_factory=default_factory, metadata=metadata)
    return dataclasses.field(metadata=metadata)


def attribute(
    stored_as: str = "", default: Any = MISSING, default_factory: Callable[[], Any] | None = None
) -> Any:
    """A field stored as JSON text, since attributes cannot be nested, true or false."""
    metadata = {"stored_as": stored_as}
    if default_factory:
        return dataclasses.field(default_factory=default_factory, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def labels(long_name: str, dimension: str) -> Any:
    """A tuple of strings, stored as the coordinate of a dimension."""
    return dataclasses.field(metadata={"name": long_name, "labels": dimension})


def save(result: Any, path: str | Path, **provenance: Any) -> None:
    write_bytes(path, as_bytes(result, **provenance))


def write_bytes(path: str | Path, content: bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def save_json(content: Mapping[str, Any], path: str | Path, indent: int | None = None) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **content}, indent=indent, allow_nan=False)
    write_bytes(path, f"{text}\n".encode())


def load_json(path: str | Path) -> dict[str, Any]:
    content = json.loads(Path(path).read_bytes())
    check_version(content.get("format_version"), path)
    return dict(content)


def fields_of(kind: Any, content: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a dataclass that are stored. An earlier release's file lacks some."""
    return {key: content[key] for key in kind.__dataclass_fields__ if key in content}


def as_bytes(result: Any, **provenance: Any) -> bytes:
    """The file of a dataclass, with `provenance` (the settings, the seed) as further attributes."""
    variables, attributes = {}, {}
    for field in dataclasses.fields(result):
        value = getattr(result, field.name)
        if "name" in field.metadata:
            variables[_stored_name(field)] = value, field.metadata
        elif field.metadata.get("is_stored", True):
            attributes[_stored_name(field)] = json.dumps(value)
    about = {"content": type(result).__name__, "settings": "{}", "seed": "none"}
    return netcdf(variables, about | provenance | attributes)


def netcdf(
    variables: Mapping[str, tuple[Any, Mapping[str, Any]]],
    attributes: Mapping[str, Any],
    scratch: Path | None = None,
) -> bytes:
    """From values with the metadata of `array` or `labels`.

    It is built in memory, because HDF5 does not say that the disk is full. But only a file that
    was built on disk, at the path `scratch`, can be appended to.
    """
    import netCDF4
    import numpy as np

    file = netCDF4.Dataset(scratch or "result", "w", memory=None if scratch else 1024)
    file.setncatts({**STAMP, **attributes})
    for name, (value, metadata) in variables.items():
        _write_variable(file, name, value, metadata)
    for name, dimension in file.dimensions.items():
        if name not in file.variables:
            variable = file.createVariable(name, "i4", (name,))
            variable[:], variable.long_name = np.arange(len(dimension)), f"{name} number"
    content = file.close()
    return scratch.read_bytes() if scratch else bytes(content)


def _stored_name(field: dataclasses.Field[Any]) -> str:
    return field.metadata.get("stored_as") or field.name


def _write_variable(file: Any, name: str, value: Any, metadata: Mapping[str, Any]) -> None:
    import numpy as np

    if "labels" in metadata:
        name, dimensions, dtype = metadata["labels"], (metadata["labels"],), str
        value = np.array(value, dtype=object)
    else:
        dimensions, dtype = metadata["dims"], metadata["dtype"]
    for dimension, size in zip(dimensions, value.shape, strict=True):
        if dimension not in file.dimensions:
            file.createDimension(dimension, size)
    # Measured numbers hardly compress; constant ones shrink to nothing.
    constant = value.size > 4096 and dtype is not str and (value == value.flat[0]).mean() > 0.5
    variable = file.createVariable(name, dtype, dimensions, zlib=constant, complevel=1)
    if value.size:
        variable[:] = value
    variable.long_name = metadata["name"]


def load(kind: type[T], path: str | Path) -> T:
    import netCDF4
    import numpy as np

    values: dict[str, Any] = {}
    # Read from memory: HDF5's file locks fail on some clusters, and clash with notebooks.
    with netCDF4.Dataset("result", memory=Path(path).read_bytes()) as file:
        file.set_auto_mask(False)
        check_version(getattr(file, "format_version", None), path)
        present = {*file.variables, *file.ncattrs()}
        for field in dataclasses.fields(kind):  # type: ignore[arg-type]
            optional = field.default is not MISSING or field.default_factory is not MISSING
            if optional and _stored_name(field) not in present:
                continue
            if "labels" in field.metadata:
                values[field.name] = tuple(file[field.metadata["labels"]][:])
            elif "name" in field.metadata:
                values[field.name] = np.asarray(file[_stored_name(field)][:])
            else:
                values[field.name] = json.loads(file.getncattr(_stored_name(field)))
    return kind(**values)


def as_dataset(content: bytes) -> Any:
    """One of our NetCDF files, for xarray."""
    import netCDF4
    import xarray

    with netCDF4.Dataset("result", memory=content) as file:
        dataset = xarray.open_dataset(xarray.backends.NetCDF4DataStore(file)).load()
    dataset.set_close(None)
    return dataset


def check_version(version: int | None, path: str | Path) -> None:
    if version is None:
        raise InputError(f"{path} was not written by syncburst. Delete it and run again.")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}. Upgrade syncburst to read it.")


def provenance(path: str | Path) -> dict[str, Any]:
    """The attributes that say how a file was made."""
    import netCDF4

    with netCDF4.Dataset("result", memory=Path(path).read_bytes()) as file:
        names = "settings", "seed", "noise_ratio", "failure"
        return {name: file.getncattr(name) for name in names if name in file.ncattrs()}
