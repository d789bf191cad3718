"""The manual's code runs, its links lead somewhere, and its settings are the real ones."""

import json
import re
import shlex
import sys
import tomllib
from pathlib import Path
from typing import get_args

import pytest

from islands.cli import main
from islands.spec import Spec
from moea.core.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda x: x.name)
def test_the_code_runs(page, tmp_path, monkeypatch):
    """Python blocks, and `islands` commands in `sh` blocks, in order. TOML blocks are parsed.

    The README's run twice, as a newcomer's will.
    """
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    names = {"__name__": "manual"}
    for language, code in blocks(page) * (2 if page.name == "README.md" else 1):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        elif language == "toml":
            assert tomllib.loads(code)
        elif language == "sh":
            for line in re.findall(r"^islands .*", code.replace("\\\n", ""), re.MULTILINE):
                monkeypatch.setattr(sys, "argv", shlex.split(line, comments=True))
                with pytest.raises(SystemExit) as stop:
                    main()
                assert stop.value.code == 0, line


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in titles]


def test_the_readme_lists_every_page():
    assert all(f"docs/{page.name}" in PAGES[0].read_text() for page in PAGES[1:])


def test_the_reference_has_every_setting_with_its_default():
    page = (ROOT / "docs/settings.md").read_text()
    sections = dict(re.findall(r"^## (.*)\n((?:(?!#).*\n)*)", page, re.M))
    for name, field in Spec.model_fields.items():
        kinds = [field.annotation, *get_args(field.annotation)]
        model = next((x for x in kinds if isinstance(x, type) and issubclass(x, Settings)), None)
        if model is None:
            assert f"| `{name}` |" in sections["Top level"]
            continue
        section = sections["`[[islands]]`" if name == "islands" else f"`[{name}]`"]
        for key, inner in model.model_fields.items():
            unset = inner.is_required() or inner.default in (None, {})
            assert f"| `{key}` | {'' if unset else f'`{json.dumps(inner.default)}`'} |" in section
