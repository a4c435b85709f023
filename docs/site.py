"""MkDocs hooks, so that the same Markdown reads well in the repository and on the site."""

import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
_FORMULA = re.compile(r"(\$\$?)([^$]+)\1")


def on_files(files: Files, config: Any) -> Files:
    """The README and the benchmarks' records lie outside `docs`."""
    readme = (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=readme))
    for record in sorted((ROOT / "benchmarks" / "results").iterdir()):
        files.append(File.generated(config, f"records/{record.name}", abs_src_path=str(record)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return re.sub(r"\]\((?:\.\./)?benchmarks/results/", "](records/", markdown)


def on_page_content(html: str, page: Any, **_: Any) -> str:
    """As MathML, which a browser draws with no script."""
    if page.file.src_uri != "equations.md":
        return html
    formulae = iter(_FORMULA.findall(page.markdown))

    def drawn(_: re.Match[str]) -> str:
        # From the source, since Markdown takes a formula's underscores for emphasis.
        fence, latex = next(formulae)
        return str(convert(latex, display="block" if fence == "$$" else "inline"))

    return _FORMULA.sub(drawn, html)
