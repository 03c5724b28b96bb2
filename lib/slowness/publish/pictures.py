"""The site's pictures: small files, of which a page loads only those that it shows."""

import hashlib
import re
from base64 import b64decode, b64encode
from collections.abc import Mapping
from io import BytesIO
from pathlib import Path

from PIL import Image

from slowness._runtime.files import write_if_changed
from slowness._runtime.parallel import spread
from slowness.publish.book import Book, Notebook, code_cells
from slowness.publish.catalogue import caption_options

_FRAME = re.compile(r'src="data:image/png;base64,([^"]+)"')
_FIGURE, _LARGE = re.compile(rb"_images/([\w-]+)\.png"), 120_000  # bytes
_WANTED = re.compile(r"\bpictures/(fig-[\w-]+)\.png")


def _encoded(image: Image.Image, kind: str, **options: int) -> bytes:
    buffer = BytesIO()
    image.convert("RGB").save(buffer, kind, **options)
    return buffer.getvalue()


def _webp(image: Image.Image) -> bytes:
    return _encoded(image, "webp", lossless=True, method=1, quality=20)


def take_frames(page: str, notebook: Notebook) -> dict[Path, bytes]:
    """Move the frames of `notebook`'s widgets to files, by their place in the site.

    A browser loads a lazy image only once it is shown and near the screen.
    """
    files = {}

    def to_file(match: re.Match[str]) -> str:
        frame = Image.open(BytesIO(content := b64decode(match[1])))
        name = f"_frames/{hashlib.sha256(content).hexdigest()[:20]}.webp"
        files[Path(name)] = _webp(frame)
        source = "../" * page.count("/") + name
        return f'loading="lazy" width="{frame.width}" height="{frame.height}" src="{source}"'

    for output in (output for cell in code_cells(notebook) for output in cell.outputs):
        if output.get("data", {}).get("text/html", "").startswith('<div class="explore"'):
            output.data["text/html"] = _FRAME.sub(to_file, output.data["text/html"])
    return files


def for_landing_page(book: Book, notebooks: Mapping[str, Notebook]) -> dict[Path, bytes]:
    """The figures that ``intro.md`` shows as ``pictures/LABEL.png``. One not built is blank."""
    drawn = {
        caption_options(cell).get("name"): output.data["image/png"]
        for notebook in notebooks.values()
        for cell in code_cells(notebook)
        for output in cell.outputs
        if "image/png" in output.get("data", {})
    }
    blank = b64encode(_encoded(Image.new("RGB", (8, 1), "white"), "png"))
    wanted = _WANTED.findall((book.folder / "intro.md").read_text(encoding="utf-8"))
    return {Path("pictures", f"{name}.png"): b64decode(drawn.get(name, blank)) for name in wanted}


def share_with_landing_page(site: Path) -> None:
    """Make the landing page show the chapters' own files, which are named by their checksums."""
    page = site / "intro.html"
    html = page.read_bytes()
    for copy in list(site.glob("_images/fig-*.png")):
        original = copy.with_stem(hashlib.sha256(copy.read_bytes()).hexdigest())
        if original.is_file():
            html = html.replace(f"/{copy.name}".encode(), f"/{original.name}".encode())
            copy.unlink()
    page.write_bytes(html)


def shrink_figures(site: Path) -> None:
    """Store the largest figures as lossless WebP, which halves those of seismic sections."""

    def converted(path: Path) -> bytes:
        path.with_suffix(".webp").write_bytes(_webp(Image.open(BytesIO(path.read_bytes()))))
        path.unlink()
        return path.stem.encode()

    large = [path for path in site.glob("_images/*.png") if path.stat().st_size > _LARGE]
    stems = set(spread(converted, large))
    for page in site.rglob("*.html"):
        html = _FIGURE.sub(
            lambda match: b"_images/%s.webp" % match[1] if match[1] in stems else match[0],
            page.read_bytes(),
        )
        write_if_changed(page, html)
