"""An executed workbook as one HTML file that needs nothing else."""

from html import escape

from slowness.publish.book import Notebook

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 52rem; margin: 2rem auto; padding: 0 1rem }
img { display: block; max-width: 100%; margin: 1rem auto }
pre { white-space: pre-wrap; font: inherit }
table { border-collapse: collapse; margin: 1rem 0; overflow-wrap: anywhere }
th, td { border-bottom: 1px solid #ddd; padding: 0.2em 0.8em; text-align: left }
"""


def as_html(notebook: Notebook, title: str) -> str:
    """The prose and the outputs of a `plain` notebook, without its code."""
    from nbconvert.filters.markdown import markdown2html

    parts = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(markdown2html(cell.source).replace("&#182;", "").replace("¶", ""))
        alt = cell.metadata.get("mystnb", {}).get("image", {}).get("alt", "")
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            if "image/png" in data:
                source = f"data:image/png;base64,{data['image/png'].strip()}"
                parts.append(f'<img alt="{escape(alt)}" src="{source}">')
            elif "text/html" in data:
                parts.append(data["text/html"])
            elif text := output.get("text") or data.get("text/plain"):
                parts.append(f"<pre>{escape(text)}</pre>")
    return (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>"
        f"<body>{''.join(parts)}</body></html>"
    )
