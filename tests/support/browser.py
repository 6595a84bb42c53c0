"""Headless Chromium, cut off from every network."""

import html
import json
import re
import shutil
import subprocess

import pytest

# Each page goes in a frame, because a window cannot be as narrow as a phone.
MEASURE = """
<script>
onload = () => {
  const seen = [...document.querySelectorAll("iframe")].map(({contentWindow: frame}) => {
    const page = frame.document;
    return {
      text: page.body.innerText,
      first_screen: [...page.querySelectorAll("h1, h2, div, p")]
        .filter(element => element.getBoundingClientRect().bottom <= frame.innerHeight)
        .map(element => element.innerText).join("\\n"),
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      images: [...page.images].map(image => image.naturalWidth > 0),
      scripts: page.scripts.length,
      addresses: [...page.querySelectorAll("[src], [href]")]
        .map(element => element.src || element.href).filter(url => !url.startsWith("data:")),
    };
  });
  document.body.textContent = JSON.stringify(seen);
};
</script>
"""


def render(pages, folder):
    """What each of the (HTML, width) pairs shows, from one start of the browser."""
    browser = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if browser is None:
        pytest.skip("needs Chromium, which is not installed")
    frames = "".join(
        f'<iframe width="{width}" height="740" srcdoc="{html.escape(page)}"></iframe>'
        for page, width in pages
    )
    wrapper = folder / "frames.html"
    wrapper.write_text(f'<meta charset="utf-8">{MEASURE}<body>{frames}', encoding="utf-8")
    command = [
        browser,
        "--headless",
        "--no-sandbox",  # it refuses to start as root otherwise, and sees only our own pages
        "--disable-gpu",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={folder / 'profile'}",
        "--dump-dom",
        wrapper.as_uri(),
    ]
    dump = subprocess.run(command, capture_output=True, check=True, timeout=240).stdout.decode()
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", dump, re.S)[1]))
