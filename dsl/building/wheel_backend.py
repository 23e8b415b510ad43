"""Packs a built solver as a wheel. A copy is the package's build backend, so pip needs no other."""

import base64
import hashlib
import json
import zipfile
from pathlib import Path

METADATA = """\
Metadata-Version: 2.1
Name: {name}
Version: {version}
Summary: A solver built by symc
Requires-Dist: numpy>=1.26
Provides-Extra: plot
Requires-Dist: matplotlib>=3.8; extra == "plot"
Provides-Extra: netcdf
Requires-Dist: scipy>=1.11; extra == "netcdf"
Requires-Dist: xarray>=2024.1; extra == "netcdf"
"""
WHEEL = "Wheel-Version: 1.0\nGenerator: symc\nRoot-Is-Purelib: false\nTag: {tag}\n"


def build_wheel(
    wheel_directory: str, config_settings: object = None, metadata_directory: object = None
) -> str:
    return write_wheel(Path(__file__).parents[1], Path(wheel_directory)).name


def wheel_name(manifest: dict[str, object]) -> str:
    return "{name}-{version}-{tag}.whl".format_map(manifest)


def write_wheel(package: Path, folder: Path) -> Path:
    manifest = json.loads((package / "solver.json").read_bytes())
    info = "{name}-{version}.dist-info".format_map(manifest)
    files = {
        f"{manifest['name']}/{path.relative_to(package).as_posix()}": path.read_bytes()
        for path in sorted(package.rglob("*"))
        if path.is_file() and path.parent.name != "__pycache__"
    }
    files[f"{info}/METADATA"] = METADATA.format_map(manifest).encode()
    files[f"{info}/WHEEL"] = WHEEL.format_map(manifest).encode()
    record = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in files.items()]
    files[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()
    with zipfile.ZipFile(path := folder / wheel_name(manifest), "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED, compresslevel=1)
    return path


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
