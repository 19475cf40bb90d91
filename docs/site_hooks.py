"""MkDocs hooks that make the site's home page, its navigation and its two references."""

import html
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_module
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from omegaconf import OmegaConf

import eddylearn
from eddylearn.experiments.config.help import described, shown
from eddylearn.experiments.config.registry import GROUPS, defaults, schemas
from eddylearn.experiments.config.settings import CONFIG_MODULE
from eddylearn.forward.support.options import Options

DOCS = Path(__file__).parent
FROM_ROOT = {"index.md": "README.md", "contributing.md": "CONTRIBUTING.md"}


def on_config(config: MkDocsConfig) -> None:
    """The pages stand in the order of the README's table of contents, and then any others."""
    contents = (DOCS.parent / "README.md").read_text().rpartition("\n## Manual")[2]
    listed = re.findall(r"\(docs/([\w-]+\.md)", contents)
    others = sorted(page.name for page in DOCS.glob("*.md"))
    config.nav = [{"Home": "index.md"}, *dict.fromkeys([*listed, *others]), "contributing.md"]


def on_files(files: Files, config: MkDocsConfig) -> None:
    for page, source in FROM_ROOT.items():
        text = (DOCS.parent / source).read_text()
        text = re.sub(r"\]\((?!http|#)(docs/)?", lambda link: "](" if link[1] else "](../", text)
        files.append(File.generated(config, page, content=text))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    for name, source in FROM_ROOT.items():
        markdown = markdown.replace(f"](../{source}", f"]({name}")
    # The site holds no source files to link to.
    markdown = re.sub(r"\[([^]]+)\]\(\.\./[^)]*\)", r"\1", markdown)
    reference = {"api.md": _api, "settings.md": _settings}.get(page.file.src_uri)
    return "\n".join([markdown, *reference()]) if reference else markdown


def _api() -> Iterator[str]:
    for name in sorted(eddylearn.__all__, key=str.lower):
        yield f"::: eddylearn.{name}\n"


def _settings() -> Iterator[str]:
    for name, schema in schemas()[""].items():
        yield from _section(f"`eddylearn {name}`", schema, defaults(schema), "")
    with initialize_config_module(CONFIG_MODULE, version_base="1.3"):
        for group in GROUPS:
            for name, schema in schemas()[group].items():
                if not (DOCS.parent / "conf" / group / f"{name}.yaml").exists():
                    continue  # not a choice of its own
                values: Any = OmegaConf.to_container(compose("train", [f"{group}={name}"])[group])
                yield from _section(f"`{group}={name}`", schema, values, f"{group}.")


def _section(
    title: str, schema: type[Options], values: dict[str, Any], prefix: str
) -> Iterator[str]:
    yield f"\n## {title}\n\n{(schema.__doc__ or '').partition(chr(10))[0]}\n"
    rows = [row for row in described(schema, values, prefix) if row[2]]
    if rows:
        yield "| setting | default | values | meaning |\n| --- | --- | --- | --- |"
    for key, value, declared in rows:
        assert declared is not None
        default = {"???": "required", "{}": ""}.get(shown(value), f"`{shown(value)}`")
        words = (
            html.escape(text).replace("|", "&#124;") for text in (declared.allowed, declared.help)
        )
        yield "| " + " | ".join([f"`{key}`", default, *words]) + " |"
