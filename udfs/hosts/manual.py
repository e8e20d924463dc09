"""The manual as one web page, made from the packaged docs, so that help needs no network."""

import re
from pathlib import Path

from markdown_it import MarkdownIt

from udfs.hosts.profile import manual_file, packaged, profile_folder
from udfs.reports.saving import write_files

_STYLE = """
body { font: 16px/1.5 Calibri, sans-serif; max-width: 56em; margin: 2em auto; padding: 0 1em; }
h1, h2, h3 { color: #1F3A5F; } section { border-top: 1px solid #D9DEE5; margin-top: 3em; }
table { border-collapse: collapse; } img { max-width: 100%; }
td, th { border-bottom: 1px solid #D9DEE5; padding: .2em .6em; text-align: left; }
pre { background: #F3F5F8; padding: .8em; overflow-x: auto; }
"""


def docs_folder() -> Path:
    """A wheel holds the docs under ``workbooks``, and a checkout beside it."""
    return packaged("manual") if packaged("manual").is_dir() else packaged("../docs").resolve()


def write_manual() -> Path:
    folder = docs_folder()
    contents = folder / "README.md"
    pages = [
        folder / link for link in re.findall(r"\]\(([\w/-]+\.md)\)", contents.read_text("utf-8"))
    ]
    markdown = MarkdownIt("commonmark").enable("table")
    sections = []
    for page in dict.fromkeys([contents, *pages]):
        html = markdown.render(page.read_text("utf-8"))
        html = re.sub(r'href="(?:[\w.]+/)*([\w-]+)\.md[^"]*"', r'href="#\1"', html)
        html = html.replace('<img src="', f'<img src="{page.parent.as_uri()}/')
        sections.append(f'<section id="{page.stem}">{html}</section>')
    head = f'<!doctype html><meta charset="utf-8"><title>xl_behavior</title><style>{_STYLE}</style>'
    profile_folder().mkdir(exist_ok=True)
    write_files({manual_file(): (head + "\n".join(sections)).encode()})
    return manual_file()
