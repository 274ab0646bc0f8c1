"""Finds and starts Chromium."""

import os
import shutil

import pytest

SETTING = "CHROMIUM"
NAMES = ("chromium", "chromium-browser", "google-chrome")
# Without these Chromium calls its maker's hosts.
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def chromium_path():
    """Find Chromium, or skip the test. If the browser was named, its lack is a failure."""
    if named := os.environ.get(SETTING):
        return shutil.which(named) or pytest.fail(f"{SETTING}={named} is not a program")
    found = next(filter(None, map(shutil.which, NAMES)), None)
    return found or pytest.skip(f"No browser for the web page: install chromium, or set {SETTING}")


def launch_chromium(playwright, path, *flags):
    return playwright.chromium.launch(executable_path=path, args=[*OFFLINE, *flags])
