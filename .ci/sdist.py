"""Unpacks a release's source from pip's index, without building it: sdist.py NAME VERSION FOLDER"""

import os
import re
import subprocess
import sys
from urllib.parse import urljoin
from urllib.request import urlopen


def index() -> str:
    ask = [sys.executable, "-m", "pip", "config", "get", "global.index-url"]
    configured = subprocess.run(ask, capture_output=True, text=True, check=False).stdout.strip()
    return os.environ.get("PIP_INDEX_URL") or configured or "https://pypi.org/simple"


def main(name: str, version: str, folder: str) -> None:
    page = f"{index().rstrip('/')}/{name}/"
    with urlopen(page) as listing:
        links = re.findall(r'href="([^"]+)"', listing.read().decode())
    link = next(link for link in links if f"-{version}.tar.gz" in link)
    with urlopen(urljoin(page, link)) as archive:
        subprocess.run(["tar", "-xzC", folder], input=archive.read(), check=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
