"""Reports in a real browser, and commands on a machine that is not set up for UTF-8."""

import html
import json
import os
import re
import shutil
import subprocess
import sys

import pytest

import cosim

BROWSER = next(filter(None, map(shutil.which, ("chromium", "google-chrome", "msedge"))), None)
HOSTILE = "<script>document.title='ran'</script><img src=x> $\\bad{ η"
# A frame, because a browser's window has a least width.
PROBE = """<meta charset="utf-8"><pre></pre>
<iframe style="width:{width}px;border:0" srcdoc="{page}" onload="
const page = this.contentDocument;
document.querySelector('pre').textContent = JSON.stringify({{
  heading: page.querySelector('h1').textContent, scripts: page.scripts.length,
  images: [...page.images].map(image => image.naturalWidth),
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth}});
this.remove()"></iframe>"""


@pytest.mark.skipif(BROWSER is None, reason="no Chromium, Chrome or Edge is on the path")
@pytest.mark.parametrize("width", [360, 1400])
def test_a_report_fits_shows_its_plots_and_keeps_text_as_text(scenario, tmp_path, width):
    cosim.run(scenario(name=HOSTILE, description=HOSTILE)).save(tmp_path / "run")
    page = html.escape((tmp_path / "run" / "report.html").read_text(encoding="utf-8"))
    probe = tmp_path / "probe.html"
    probe.write_text(PROBE.format(width=width, page=page), encoding="utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", f"--user-data-dir={tmp_path / 'user'}"]
    flags += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    done = subprocess.run(
        [BROWSER, *flags, "--dump-dom", probe.as_uri()],
        capture_output=True,
        check=True,
        timeout=200,
    )
    seen = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", done.stdout.decode())[1]))
    assert (seen["heading"], seen["scripts"], seen["overflow"]) == (HOSTILE, 0, 0)
    assert len(seen["images"]) >= 4
    assert min(seen["images"]) > 0


def test_commands_need_no_utf_8_locale(tmp_path):
    text = 'description = "45 °C, η"\npredictor.name = "persistence"\nplant.period_s = 10.0\n'
    (tmp_path / "my drive.toml").write_text(text, encoding="utf-8")
    legacy = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": ""}
    for arguments in (["run", "my drive.toml", "--out", "a b"], ["report", "a b"]):
        command = [sys.executable, "-m", "cosim", *arguments]
        subprocess.run(command, cwd=tmp_path, env=os.environ | legacy, check=True)
    assert "45 °C, η" in (tmp_path / "a b" / "report.html").read_text(encoding="utf-8")
