// Tables. A column has a `key` and a `title`; with `show(value, row)` it formats its cells, and
// with a `unit` it holds numbers. On a phone each row becomes a block of labelled values.

const PAGE_ROWS = 25;
const MOST_PRINTED_ROWS = 5000;
const NATURAL = new Intl.Collator("en", { numeric: true });

const columnTitle = ({ title, unit }) => (unit ? `${title} (${unit})` : title);
const cellTag = (tag, column) => (column.unit === undefined ? tag : `${tag}.number`);

function tableRow(columns, row) {
  const cells = columns.map((column) => {
    const content = (column.show ? column.show(row[column.key], row) : row[column.key]) ?? NO_VALUE;
    const cell = h(cellTag("td", column), content);
    cell.dataset.label = columnTitle(column);
    cell.classList.toggle("empty", content === NO_VALUE);
    return cell;
  });
  return h("tr", cells);
}

const tableOf = (headings, body) =>
  h("div.scroller", h("table", h("thead", h("tr", headings)), body));

function plainTable(columns, rows) {
  return tableOf(
    columns.map((column) => h(cellTag("th", column), { scope: "col" }, columnTitle(column))),
    h(
      "tbody",
      rows.map((row) => tableRow(columns, row)),
    ),
  );
}

/** Nulls come last in both directions. */
function comparing({ key, by = (row) => row[key] }, direction) {
  return (one, other) => {
    const [a, b] = [by(one), by(other)];
    if (a == null || b == null) return (a == null) - (b == null);
    return direction * (typeof a === "number" ? a - b : NATURAL.compare(a, b));
  };
}

/**
 * A table that sorts by a click on a heading, first in the direction of the column's `worst`. One
 * page of it is in the document, and all of it on paper. `update(columns, rows)` fills it.
 */
function pagedTable(noun, pageRows = PAGE_ROWS) {
  const element = h("div.paged");
  let columns, rows, order;
  function turnTo(page, size = pageRows) {
    const first = page * size,
      shown = rows.slice(first, first + size),
      last = first + shown.length;
    const headings = columns.map((column) => {
      const ariaSort =
        order?.key !== column.key ? null : order.direction > 0 ? "ascending" : "descending";
      const button = h("button", { onclick: () => sortBy(column) }, columnTitle(column));
      return h(cellTag("th", column), { scope: "col", ariaSort }, button);
    });
    const pager = rows.length > size && [
      h("button", { disabled: !page, onclick: () => turnTo(page - 1) }, "Previous"),
      h("button", { disabled: last === rows.length, onclick: () => turnTo(page + 1) }, "Next"),
    ];
    const count =
      (pager ? `${fixed(first + 1)}–${fixed(last)} of ` : "") + counted(rows.length, noun);
    fill(
      element,
      tableOf(
        headings,
        h(
          "tbody",
          shown.map((row) => tableRow(columns, row)),
        ),
      ),
      h("div.pager", h("span.quiet", count), pager),
    );
  }
  function sortBy(column) {
    order = {
      ...column,
      direction: order?.key === column.key ? -order.direction : (column.worst ?? 1),
    };
    element.update(columns, rows);
  }
  element.update = (newColumns, newRows) => {
    columns = newColumns;
    rows = order ? newRows.toSorted(comparing(order, order.direction)) : newRows;
    turnTo(0);
  };
  addEventListener("beforeprint", () => element.checkVisibility() && turnTo(0, MOST_PRINTED_ROWS));
  addEventListener("afterprint", () => element.checkVisibility() && turnTo(0));
  return element;
}
