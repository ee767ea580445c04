import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).resolve().parents[1]


def test_the_wheel_holds_every_file_of_the_package_and_the_command(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])

    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
        (entry_points,) = (name for name in names if name.endswith("entry_points.txt"))
        assert b"hikaseki = hikaseki.config.cli:main" in archive.read(entry_points)
    sources = {
        path.relative_to(ROOT).as_posix()
        for path in (ROOT / "hikaseki").rglob("*")
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    }
    assert {name for name in names if ".dist-info/" not in name} == sources
    assert {".css", ".html", ".mo", ".txt", ".typ"} <= {Path(name).suffix for name in names}
