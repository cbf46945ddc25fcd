"""The demo's report in Chromium, from a folder, from the server and as one file."""

import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urldefrag, urlparse
from urllib.request import url2pathname

import pytest
from playwright.sync_api import Error, sync_playwright

from pipeline.config import load_config
from pipeline.config.settings import Compute, Programme
from pipeline.steps.report import report
from pipeline.store import open_store
from tests.reports.invented import MARKRECAP, figure, population, store_run

UNFOLD = "document.querySelectorAll('details').forEach(details => details.open = true)"


@pytest.fixture(scope="module")
def browser():
    installed = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    with sync_playwright() as playwright:
        try:
            launched = playwright.chromium.launch(executable_path=installed)
        except Error:
            if installed:
                raise
            pytest.skip("no browser: install chromium, or run `playwright install chromium`")
        yield launched
        launched.close()


@pytest.fixture(scope="module")
def demo(browser, tmp_path_factory):
    out = tmp_path_factory.mktemp("demo")
    subprocess.run([*MARKRECAP, "demo", "--direct", "--out", out], check=True)
    survey = out / "survey"
    config = load_config(survey / "markrecap.toml", db=str(survey / "markrecap.db"), out=out)
    return config.model_copy(update={"compute": Compute(workers=1)})


@pytest.fixture(scope="module")
def recommended(demo):
    with open_store(demo.database, read_only=True) as store:
        return store.results.table("estimates", store.runs.latest(), {"method": "recommended"})


@pytest.fixture(scope="module")
def served(demo):
    command = [*MARKRECAP, "serve", "--port", "0", "--config", demo.out / "survey/markrecap.toml"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", server.stderr.readline())[0]
        finally:
            server.terminate()


@pytest.fixture(params=["folder", "served"])
def root(request, demo):
    return (
        request.getfixturevalue("served") if request.param == "served" else f"{demo.out.as_uri()}/"
    )


@contextmanager
def watched(browser, root, width=1200):
    """Yield a page, and fail if it complains, opens a dialog or asks for anything from outside."""
    page = browser.new_page(viewport={"width": width, "height": 800})
    faults = []

    def keep_inside(route):
        faults.append(route.request.url)
        route.abort()

    page.route(lambda url: not url.startswith(root), keep_inside)
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    yield page
    page.close()
    assert not faults


def each(page, selector, expression):
    return page.eval_on_selector_all(selector, f"all => all.map(one => {expression})")


def crawl(page, root):
    """Follow every link, checking each page unfolded; return the pages and the downloads."""
    waiting, anchors, wanted, downloads = {root + "index.html"}, {}, set(), set()
    while waiting:
        address = waiting.pop()
        assert page.goto(address).ok
        page.evaluate(UNFOLD)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, address
        assert all(each(page, "img", "one.naturalWidth > 0"))
        ids = each(page, "[id]", "one.id")
        assert len(ids) == len(set(ids))
        anchors[address] = {"", *ids}
        downloads.update(each(page, "a[download]", "one.href"))
        wanted.update(map(urldefrag, each(page, "a:not([download])", "one.href")))
        waiting = {link.url for link in wanted} - anchors.keys()
    assert not [link for link in wanted if link.fragment not in anchors[link.url]]
    return anchors, downloads


def test_every_link_leads_somewhere_and_every_page_fits_a_phone(browser, root):
    with watched(browser, root, 390) as page:
        pages, downloads = crawl(page, root)
        for address in downloads:
            if address.startswith("file:"):
                assert Path(url2pathname(urlparse(address).path)).is_file()
            else:
                assert page.request.head(address).ok
    assert sum("/populations/" in address for address in pages) >= 6
    assert len(downloads) > 50


def test_pages_show_the_numbers_of_the_database(browser, root, recommended):
    with watched(browser, root) as page:
        page.goto(root + "index.html")
        listed = each(
            page,
            ".overview tbody tr",
            "[one.querySelector('a').text, one.querySelector('a').href, "
            "one.cells[2].querySelector('data').value]",
        )
        assert len(listed) == recommended["site"].nunique()
        for name, address, latest in listed:
            stored = recommended[recommended["site"] == name.split(" · ")[0]].dropna(subset="value")
            assert float(latest) == stored[stored["quantity"] == "abundance"]["value"].iloc[-1]
            page.goto(address)
            for quantity in ("abundance", "survival", "recruitment"):
                rows = stored[stored["quantity"] == quantity][::-1]
                shown = each(
                    page,
                    f"[data-method=recommended][data-quantity={quantity}] tr:has(.lead data)",
                    "[one.cells[0].firstChild.textContent, one.querySelector('data').value, "
                    "one.querySelector('data').textContent.replaceAll(',', '')]",
                )
                assert [(season, float(value)) for season, value, _ in shown] == list(
                    zip(rows["season"], rows["value"], strict=True)
                )
                for _, value, text in shown:
                    half_digit = 0.005 if quantity == "survival" else 0.5
                    assert float(text) == pytest.approx(float(value), rel=0.05, abs=half_digit)


def test_the_overview_puts_alerts_first_and_sorts_and_filters(browser, root):
    with watched(browser, root) as page:
        page.goto(root + "index.html")
        visible = ".overview tbody tr:not([hidden])"
        alerted = each(page, visible, "one.querySelector('.alert') !== null")
        assert alerted == sorted(alerted, reverse=True)
        assert 0 < sum(alerted) < len(alerted)

        for descending in (False, True):
            page.get_by_role("button", name="Abundance").click()
            values = each(page, visible, "Number(one.cells[2].querySelector('data').value)")
            assert values == sorted(values, reverse=descending)

        page.get_by_label("Find").fill("CÉDAR")
        (name,) = each(page, visible, "one.cells[0].textContent")
        assert name.startswith("Cedar Creek")
        page.get_by_label("Find").fill("")
        page.locator("select[name=show]").select_option("alert")
        assert page.locator(visible).count() == sum(alerted)


def test_a_season_is_folded_until_its_link_is_followed(browser, root):
    with watched(browser, root) as page:
        page.goto(root + "index.html")
        page.locator(".overview").get_by_role("link", name="Alder Brook").click()
        assert page.locator(".season[open]").count() == 0
        page.get_by_role("link", name="2025", exact=True).first.click()
        season = page.locator(".season[open]")
        for heading in ("Abundance by every method", "Model weights", "Assumption tests"):
            assert season.get_by_role("heading", name=heading).is_visible()
        assert season.locator(".plots figure").count() >= 5
        assert season.locator(".lined text").first.bounding_box()["height"] > 8
        name, point = (
            season.locator(f".lined {part}").first.bounding_box()
            for part in ("li", "path[transform]")
        )
        assert name["y"] < point["y"] < point["y"] + point["height"] < name["y"] + name["height"]


def test_the_api_documentation_loads_nothing_from_outside(browser, served):
    with watched(browser, served, 390) as page:
        page.goto(served + "api/docs")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        page.get_by_role("link", name="GET /api/v1/populations").click()
        assert "Alder Brook" in page.content()


def test_the_single_file_needs_nothing_else(browser, demo, tmp_path):
    with open_store(demo.database, read_only=True) as store:
        report(store, demo, single_file=tmp_path / "index.html")
    root = f"{tmp_path.as_uri()}/"
    with watched(browser, root, 390) as page:
        pages, (download,) = crawl(page, root)
        assert page.locator(".season").count() == 6
    assert len(pages) == 1
    assert download.startswith("data:text/csv")


@pytest.mark.parametrize("single_file", [False, True])
def test_users_text_stays_text(browser, store, config, single_file):
    markup = '"></text></svg><script>alert(1)</script>'
    names = [markup, "../../x", "=1+1", "Å", "å", "a", "{{ 7 * 7 }}", "__proto__", "w" * 300]
    finding = {"severity": "warning", "code": "odd", "message": markup, "value": markup}
    figures = [figure(label, 10, note=markup, model=markup) for label in ("<b>&amp;", "datum.x'")]
    store_run(store, *(population(name, figures, markup, findings=[finding]) for name in names))
    config = config.model_copy(update={"programme": Programme(name=markup)})
    report(store, config, single_file=config.out / "index.html" if single_file else None)

    root = f"{config.out.as_uri()}/"
    with watched(browser, root, 390) as page:
        crawl(page, root)
        page.goto(root + "index.html")
        links = dict(each(page, ".overview tbody a", "[one.text, one.href]"))
        assert set(links) == {f"{name} · {markup}" for name in names}
        assert len({address.casefold() for address in links.values()}) == len(names)
        page.goto(links[f"../../x · {markup}"])
        assert "<b>&amp;" in each(page, ".chart text", "one.textContent")
