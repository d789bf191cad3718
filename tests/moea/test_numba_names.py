import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_only_the_kernels_folder_imports_numba():
    """Its private names change between versions, so one folder holds every use of them."""
    importing = re.compile(r"^\s*(from|import) numba\b", re.MULTILINE)
    files = [x for name in ("moea", "cluster", "islands") for x in (ROOT / name).rglob("*.py")]
    folders = {x.parent for x in files if importing.search(x.read_text(encoding="utf-8"))}
    assert folders == {ROOT / "moea" / "kernels"}
