"""``slowness lab``, with live widgets in real JupyterLab."""

import os
import socket
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect

from slowness.publish.book import Book, code_cells
from slowness.publish.guard import is_widget


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    tmp_path = tmp_path_factory.mktemp("lab")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    (tmp_path / "jupyter_server_config.py").write_text(
        f"c.ServerApp.ip = '127.0.0.1'\nc.ServerApp.port = {port}\n"
        "c.IdentityProvider.token = 'test'\nc.ServerApp.allow_root = True\n"
        "c.ServerApp.open_browser = c.LabApp.open_browser = False\n"
        "c.LabApp.expose_app_in_browser = True\nc.LabApp.news_url = None\n"
        "c.LabApp.extension_manager = 'readonly'\n"
        "c.LabApp.check_for_updates_class = 'jupyterlab.NeverCheckForUpdate'\n"
    )
    own = dict.fromkeys(("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR"), str(tmp_path))
    command = [sys.executable, "-m", "slowness", "lab", tmp_path / "mine"]
    server = subprocess.Popen(command, env=os.environ | own)
    try:
        for _ in range(600):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0 or server.poll() is not None:
                    break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}/lab?token=test"
    finally:
        server.terminate()
        server.wait(60)


@pytest.fixture(scope="module")
def lab(shared_tab, address):
    """JupyterLab, which is slow to load. It draws only what is in view, so the window is tall."""
    shared_tab.goto(address)
    shared_tab.wait_for_function("window.jupyterapp?.restored.then(() => true)", timeout=90_000)
    shared_tab.set_viewport_size({"width": 1200, "height": 16000})
    return shared_tab


@pytest.fixture
def tab(lab):
    """Afterwards the page is closed, and its kernel does not go on to the remaining cells."""
    yield lab
    lab.evaluate("""async () => {
      await jupyterapp.serviceManager.sessions.shutdownAll();
      for (const page of [...jupyterapp.shell.widgets('main')]) if (page.context) page.dispose();
    }""")


def open_page(tab, name):
    tab.evaluate(
        "path => void jupyterapp.commands.execute('docmanager:open', {path})", f"{name}.ipynb"
    )
    tab.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'",
        timeout=90_000,
    )


def test_a_number_in_the_prose_follows_a_changed_parameter(tab):
    open_page(tab, "vsp/inversion")
    sentence = tab.locator(".jp-MarkdownCell p", has_text="interpretations, with").first
    expect(sentence).to_contain_text("with 100 realizations", timeout=60_000)
    tab.evaluate("""() => {
      const cells = [...jupyterapp.shell.currentWidget.content.model.cells];
      const cell = cells.find(each => each.getMetadata('tags')?.includes('parameters')).sharedModel;
      cell.setSource(cell.getSource() + '\\ntrials = 37');
      jupyterapp.commands.execute('notebook:run-all-cells');
    }""")
    expect(sentence).to_contain_text("with 37 realizations", timeout=180_000)
    assert tab.locator(".katex-error").count() == 0 < tab.locator(".katex").count()


@pytest.mark.parametrize("chapter", ["crosswell", "vsp", "oco", "stereo", "fwi", "records", "line"])
def test_a_live_slider_redraws(tab, chapter):
    pages = Book.installed().pages([chapter])
    page = next(page for page in pages if any(map(is_widget, code_cells(page.read()))))
    open_page(tab, page.name)
    tab.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
    widget = tab.locator(".widget-vbox").first
    picture, readout = widget.locator("img"), widget.locator(".widget-readout").first
    picture.wait_for(timeout=180_000)
    before, value = picture.get_attribute("src"), readout.inner_text()
    handle = widget.locator(".noUi-handle").first
    at_the_start = float(handle.get_attribute("aria-valuenow")) == 0
    handle.press("ArrowRight" if at_the_start else "ArrowLeft")
    expect(readout).not_to_have_text(value)
    for button in widget.locator("button").all():
        button.click()
    expect(picture).not_to_have_attribute("src", before, timeout=180_000)


def test_a_pick_is_rejected_and_saved(tab):
    open_page(tab, "workbooks/first-breaks")
    tab.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
    widget = tab.locator(".widget-vbox").first
    widget.get_by_role("button", name="Reject").click(timeout=180_000)
    expect(widget).to_contain_text("not yet saved: 1", timeout=60_000)
    widget.get_by_role("button", name="Save").click()
    expect(widget).to_contain_text("All picks are saved in corrected.csv", timeout=60_000)
