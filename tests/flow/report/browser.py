"""A report in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
FLAGS += ["--disable-background-networking", "--disable-component-update"]
# Whatever must be scrolled sideways, is cut off by its frame, or lies on another label of a plot.
CLIPPED = """
const seen = [];
const say = (what, element) => seen.push(`${what}: ${element.textContent.trim().slice(0, 60)}`);
document.querySelectorAll("details").forEach((each) => (each.open = true));
const wide = (each) => each.scrollWidth > each.clientWidth + 1;
if (innerWidth !== 1280) seen.push(`the window is ${innerWidth} px wide`);
if (wide(document.documentElement)) seen.push("the page");
for (const each of document.querySelectorAll("body :not(svg, svg *, script)"))
  if (getComputedStyle(each).overflowX !== "visible" && wide(each)) say("scrolls", each);
for (const tab of document.querySelectorAll("#sheet-tabs button")) {
  tab.click();
  const frame = document.querySelector("#sheets");
  if (wide(frame) || frame.scrollHeight > frame.clientHeight + 1) say("sheet", tab);
}
for (const label of document.querySelectorAll("#view text")) {
  const [a, b] = [label, label.ownerSVGElement].map((each) => each.getBoundingClientRect());
  if (a.left < b.left || a.right > b.right || a.top < b.top || a.bottom > b.bottom)
    say("pin", label);
}
for (const plot of document.querySelectorAll(".plots svg")) {
  const frame = plot.getBoundingClientRect(), texts = [...plot.querySelectorAll("text")];
  const boxes = texts.map((text) => text.getBoundingClientRect());
  boxes.forEach((a, index) => {
    if (!a.width) return;
    if (a.left < frame.left - 1 || a.right > frame.right + 1 || a.bottom > frame.bottom + 1)
      say("cut off", texts[index]);
    const on = (b) => a.left < b.right - 1 && b.left < a.right - 1
      && a.top < b.bottom - 4 && b.top < a.bottom - 4;
    if (boxes.slice(0, index).some(on)) say("overlaps", texts[index]);
  });
}
"""


def chromium(profile, *arguments):
    browser = shutil.which("chromium") or pytest.skip("chromium is not on PATH")
    command = [browser, *FLAGS, f"--user-data-dir={profile}", *arguments]
    command += ["--no-sandbox"] if os.geteuid() == 0 else []
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout


def seen_by(script, page):
    """What a script leaves in `seen`, once it has run in a copy of the page, 1280 px wide."""
    copy = page.with_name("visited.html")
    added = f"<script>{{{script}\ndocument.title = JSON.stringify(seen);}}</script>"
    copy.write_bytes(page.read_bytes() + added.encode())
    arguments = ("--window-size=1280,900", "--dump-dom", copy.as_uri())
    shown = chromium(page.with_name("profile"), *arguments)
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", shown)[1]))
