"""A MkDocs hook. A page may link to a file of the checkout, which the site does not hold: there it gives the path."""

import re


def on_page_markdown(markdown: str, **_: object) -> str:
    return re.sub(r"\[[^\]]+\]\(\.\./([^)#]+)[^)]*\)", r"`\1`", markdown)
