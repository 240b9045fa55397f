"""Headless Chromium, for the report's tests and its benchmark."""

import shutil

_QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")


def launch(playwright):
    flags = [f"--disable-{feature}" for feature in _QUIET]
    return playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


def wait_for_page(page):
    """Until the page that the address names is there, with all its charts."""
    page.wait_for_function(
        """() => document.querySelector('main')?.dataset.address === location.hash
                 && !document.querySelector('[aria-busy]')"""
    )


def follow(page, text, within="main"):
    page.locator(f"{within} a").get_by_text(text, exact=True).first.click()
    wait_for_page(page)


def layers(page, within):
    """What the first chart in an element was drawn from: `x`, `y`, `mark`, `name` and `href`."""
    return page.locator(f"{within} .chart").first.evaluate(
        """chart => chart.layers.map(({x, y, mark, name, href, colour}) => (
               {x, y, mark, href, colour, name: typeof name === 'string' ? name : null}))"""
    )


def layer(page, within, name):
    return next(each for each in layers(page, within) if (each["name"] or "").startswith(name))


def column(page, title, within="#devices"):
    """The texts in a column of a table."""
    return page.locator(f"{within} td[data-label='{title}']").all_text_contents()


def number(text):
    return float(text.split()[0].replace(",", "").replace("−", "-"))


def too_wide(page):
    """The elements that reach beyond the right edge of the page."""
    return page.evaluate(
        """() => [...document.querySelectorAll('main :is(.card, .chart, td, .cell)')]
               .filter(each => !each.closest('.matrix'))
               .filter(each => each.getBoundingClientRect().right > innerWidth + 0.5)
               .map(each => each.outerHTML.slice(0, 80))"""
    )
