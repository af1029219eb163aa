"""What MkDocs does beyond docs/: it adds the generated reference, and adapts the plain files to the site."""

import posixpath
import re
from pathlib import Path

import flag_page
import python_pages
from mkdocs.structure.files import File
from pygments.formatters import HtmlFormatter

ROOT = Path(__file__).parents[2]
# Files outside docs/ that the pages link to. They keep these paths within the site.
OUTSIDE = ("data/README.md", "scripts/verify.py")
FENCED = re.compile(r"(^```.*?^```)", re.S | re.M)


def on_files(files, config):
    style = Path(__file__).with_name("manual.css").read_text(encoding="utf-8")
    texts = {
        "manual.css": style + HtmlFormatter().get_style_defs(".codehilite"),
        "reference/flags.md": flag_page.page(),
        **python_pages.pages(),
        **{path: (ROOT / path).read_text(encoding="utf-8") for path in OUTSIDE},
    }
    for path, text in texts.items():
        files.append(File.generated(config, path, content=text))
    return files


def on_page_markdown(markdown, page, **_):
    path = page.file.src_uri
    parts = FENCED.split(markdown)
    parts[::2] = [with_linked_names(with_site_links(prose, path), path) for prose in parts[::2]]
    parts[1::2] = map(with_caption, parts[1::2])
    return "".join(parts)


def with_caption(block: str) -> str:
    """An example that is a file says `title=NAME` after its language, which Python-Markdown does not read."""
    return re.sub(r"\A(```\w+) title=(\S+)", r"`\2`\n{.file-name}\n\n\1", block)


def with_site_links(prose: str, path: str) -> str:
    """Links are written for the repository, where docs/ lies beside data/. In the site, it is the root."""
    folder = posixpath.dirname(path)
    origin = folder if path in OUTSIDE else f"docs/{folder}"

    def moved(link: re.Match) -> str:
        target = posixpath.normpath(posixpath.join(origin, link[1])).removeprefix("docs/")
        return "](" + posixpath.relpath(target, folder or ".")

    return re.sub(r"\]\((\.\./[^)#]+)", moved, prose)


def with_linked_names(prose: str, path: str) -> str:
    """A public class, or `orpkit.name`, links to its reference. So does each name in the list of them.

    A bare `solve` elsewhere is left alone, since it may be the command.
    """
    homes = python_pages.homes()

    def linked(found: re.Match) -> str:
        name = (code := found["code"] or "").removeprefix("orpkit.")
        if name not in homes or not (name[0].isupper() or name != code or path == "api.md"):
            return found[0]
        return f"[{found[0]}]({posixpath.relpath(homes[name], posixpath.dirname(path) or '.')}#{name})"

    # Headings and links are matched first, so that the code within them stays as it is.
    return re.sub(r"^#.*|\[[^\]\n]*\]\(|`(?P<code>[^`\n]+)`", linked, prose, flags=re.M)
