"use strict";
// Sorting, searching and paging. Without scripts the page shows every row, most urgent first.

const PAGE = 100;
const table = document.getElementById("ranking");
const search = document.getElementById("search");
const count = document.getElementById("count");
const more = document.getElementById("more");
const body = table.tBodies[0];
const rows = Array.from(body.rows);
const collator = new Intl.Collator("en", { numeric: true });
let ordered = rows;
let limit = PAGE;

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const words = new Map(
  rows.map((row) => {
    const parts = [row.cells[0], ...row.cells[1].querySelectorAll("span")];
    return [row, folded(parts.map((part) => part.textContent).join(" "))];
  }),
);
const cards = new Map(
  Array.from(body.querySelectorAll("a"), (link) => [
    link.closest("tr"),
    document.getElementById(link.hash.slice(1)),
  ]),
);

function show() {
  const wanted = folded(search.value).split(/\s+/);
  const matches = (row) => wanted.every((word) => words.get(row).includes(word));
  const found = ordered.filter(matches);
  body.replaceChildren(...found.slice(0, limit));
  for (const [row, card] of cards) card.hidden = !matches(row);
  const total = found.length.toLocaleString("en");
  more.hidden = found.length <= limit;
  count.hidden = more.hidden && found.length === rows.length;
  count.firstElementChild.textContent = !found.length
    ? "No series matches."
    : more.hidden
      ? `${total} of ${rows.length.toLocaleString("en")} series.`
      : `The first ${limit.toLocaleString("en")} of ${total} series.`;
}

// A number where the cell holds one, else its text, and null for an empty cell.
function sortKey(cell) {
  const text = (cell.dataset.key ?? cell.textContent).trim();
  if (cell.cellIndex === 0) return text;
  const number = Number(text.replace(/[,%]/g, ""));
  return text === "" ? null : Number.isNaN(number) ? text : number;
}

function sortBy(header) {
  const flipped = { ascending: "descending", descending: "ascending" };
  const order = flipped[header.getAttribute("aria-sort")] ?? header.dataset.first ?? "ascending";
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", order);
  table.classList.toggle("reordered", header.cellIndex !== 1 || order !== "ascending");
  const sign = order === "ascending" ? 1 : -1;
  const keys = new Map(rows.map((row) => [row, sortKey(row.cells[header.cellIndex])]));
  ordered = [...rows].sort((first, second) => {
    const [a, b] = [keys.get(first), keys.get(second)];
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (typeof a === "number" ? a - b : collator.compare(a, b));
  });
  show();
}

if (search) {
  table.classList.add("sortable");
  table.tHead.rows[0].cells[1].setAttribute("aria-sort", "ascending");
  for (const button of table.tHead.querySelectorAll("button")) {
    button.addEventListener("click", () => sortBy(button.parentElement));
  }
  search.hidden = false;
  search.addEventListener("input", () => {
    limit = PAGE;
    show();
  });
  more.addEventListener("click", () => {
    limit *= 4;
    show();
  });
  show();
}

// The map leads to charts and rows that a search, or the paging, may have put out of sight.
function reveal(id) {
  const row = rows.find((each) => each.id === id || cards.get(each)?.id === id);
  const card = cards.get(row);
  if (!search || !row || (card ? !card.hidden : row.isConnected)) return;
  search.value = card ? "" : row.cells[0].textContent;
  limit = card ? PAGE : rows.length;
  show();
}

document.addEventListener("click", (event) => {
  const id = event.target.closest("a")?.getAttribute("href").slice(1);
  if (!id) return;
  reveal(id);
  // A link to "#notes" would load the notebook itself into a frame that was given the page as text.
  if (location.protocol === "about:") {
    event.preventDefault();
    document.getElementById(id).classList.add("requested");
    document.getElementById(id).scrollIntoView();
  }
});
