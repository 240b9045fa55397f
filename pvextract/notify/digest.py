"""Lay news out as a digest, in as many messages as a channel's size limit demands."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from pvextract.notify.news import News
from pvextract.text import printable, shortened

# In the order of the digest.
_HEADINGS = {
    "run_failed": "Failed runs",
    "inbox_empty": "Empty inbox",
    "no_data": "No data",
    "new": "New alerts",
    "reopened": "Reopened alerts",
    "worsened": "Worsened alerts",
    "resolved": "Resolved alerts",
    "withdrawn": "Withdrawn alerts",
    "files_failed": "Unreadable files",
}
# Under each heading, (whole texts, lines in all). The first layout that fits is taken.
_LAYOUTS = ((20, 100), (5, 50), (1, 20), (0, 5))
_MOST_MESSAGES = 6
_LONGEST_LINE = 1500  # characters; a library's error message can run to pages
_PAGE_NUMBER = " (00/00)"


class Message(NamedTuple):
    title: str
    body: str
    items: list[int]  # the places, in the list of news, of what it tells or counts


class _Line(NamedTuple):
    heading: str
    text: str
    items: list[int]


def digest(fleet: str, news: list[News], limit: int) -> list[Message]:
    """Messages of at most `limit` characters with their titles, unless a single line is longer."""
    counts = Counter(item.change for item in news)
    summary = ", ".join(
        f"{name.lower()}: {counts[c]}" for c, name in _HEADINGS.items() if counts[c]
    )
    title = printable(f"pvextract {fleet} - {summary}")
    for n_whole, n_lines in _LAYOUTS:
        pages = _pages(_lines(news, n_whole, n_lines), limit - len(title + _PAGE_NUMBER))
        if len(pages) <= _MOST_MESSAGES:
            break
    return [
        Message(
            f"{title} ({number}/{len(pages)})" if len(pages) > 1 else title,
            _body(page),
            [place for line in page for place in line.items],
        )
        for number, page in enumerate(pages, 1)
    ]


def _lines(news: list[News], n_whole: int, n_lines: int) -> Iterator[_Line]:
    for change, heading in _HEADINGS.items():
        places = [place for place, item in enumerate(news) if item.change == change]
        if change == "run_failed":
            places.reverse()  # after a long outage, the latest failure matters most
        for rank, place in enumerate(places[:n_lines]):
            item = news[place]
            text = item.text if rank < n_whole else item.headline or item.text
            yield _Line(heading, shortened(printable(text), _LONGEST_LINE), [place])
        if rest := places[n_lines:]:
            yield _Line(heading, f"and {len(rest):,} more: see the report.", rest)


def _pages(lines: Iterator[_Line], room: int) -> list[list[_Line]]:
    pages: list[list[_Line]] = []
    for line in lines:
        if pages and len(_body([*pages[-1], line])) <= room:
            pages[-1].append(line)
        else:
            pages.append([line])
    return pages


def _body(page: list[_Line]) -> str:
    sections = {line.heading: line.heading for line in page}
    for line in page:
        sections[line.heading] += f"\n- {line.text}"
    return "\n\n".join(sections.values())
