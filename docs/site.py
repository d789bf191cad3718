"""MkDocs hooks that add the generated pages: the README, the tutorial and the API reference."""

import json
import re
from importlib import import_module
from inspect import ismodule
from pathlib import Path

from mkdocs.structure.files import File

DOCS = Path(__file__).parent
SOURCE_LINK = re.compile(r"\]\(\.\./([^)#]+)[^)]*\)")
PACKAGES = re.findall(r"`([\w.]+)`(?=.*\|.*\|$)", (DOCS / "api.md").read_text(), re.MULTILINE)


def on_config(config):
    reference = [{name: f"api/{name}.md"} for name in PACKAGES]
    unlisted = [x.name for x in sorted(DOCS.glob("*.md")) if f"'{x.name}'" not in str(config.nav)]
    config.nav[-1]["Reference"] += [name for name in unlisted if name != "api.md"]
    config.nav.append({"API": [{"Overview": "api.md"}, *reference]})


def on_files(files, config):
    readme = re.sub(r"\]\((?!http|#)", "](../", (DOCS.parent / "README.md").read_text())
    readme = readme.replace("](../docs/", "](").replace("tutorial.ipynb", "tutorial.md")
    pages = {"index.md": readme, "tutorial.md": tutorial()}
    pages |= {f"api/{name}.md": reference(name) for name in PACKAGES}
    texts = [pages["index.md"], *(page.read_text() for page in DOCS.glob("*.md"))]
    for path in {found for text in texts for found in SOURCE_LINK.findall(text)}:
        if (DOCS.parent / path).is_file():
            pages[f"source/{path}.txt"] = (DOCS.parent / path).read_text()
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown, page, config, files):
    """Points links to files outside docs/ at their copies in the site."""

    def copied(link):
        copy = f"source/{link[1]}.txt"
        return f"]({copy})" if files.get_file_from_path(copy) else "](#)"

    return SOURCE_LINK.sub(copied, markdown)


def tutorial():
    cells = json.loads((DOCS / "tutorial.ipynb").read_text())["cells"]
    forms = {"markdown": "{}", "code": "```python\n{}\n```"}
    parts = [forms[cell["cell_type"]].format("".join(cell["source"])) for cell in cells]
    parts.insert(1, "Download [the notebook](tutorial.ipynb) to run it.")
    return "\n\n".join(parts)


def reference(name):
    package = import_module(name)
    members = {member: getattr(package, member) for member in package.__all__}
    lines = [f"# {name}", package.__doc__.partition("\n")[0]]
    for member, value in members.items():
        if getattr(value, "__name__", member) in members.keys() - {member}:
            lines.append(f"## {name}.{member}\n\nAnother name for `{value.__name__}`.")
        elif not ismodule(value):
            lines.append(f"::: {name}.{member}")
    return "\n\n".join(lines)
