// Opens the part that a link names, and sorts tables.
"use strict";
(() => {
  const open = hash => hash && document.getElementById(hash.slice(1))?.setAttribute("open", "");
  open(location.hash);
  for (const link of document.querySelectorAll("nav a")) link.onclick = () => void open(link.hash);
  addEventListener("beforeprint", () => {
    for (const part of document.querySelectorAll(".part")) part.open = true;
  });

  // Numbers come before words and blanks, whichever way a column is sorted.
  function order(first, second, sign) {
    const [a, b] = [first, second].map(text => parseFloat(text.replaceAll(",", "")));
    if (isNaN(a) !== isNaN(b)) return isNaN(a) ? 1 : -1;
    return sign * (isNaN(a) ? first.localeCompare(second) : a - b);
  }

  for (const header of document.querySelectorAll(".sortable th")) {
    const button = document.createElement("button"), body = header.closest("table").tBodies[0];
    button.append(...header.childNodes);
    header.append(button);
    button.onclick = () => {
      const sign = header.ariaSort === "ascending" ? -1 : 1;
      const text = row => row.cells[header.cellIndex].textContent;
      for (const other of header.parentElement.cells) other.ariaSort = null;
      header.ariaSort = sign > 0 ? "ascending" : "descending";
      body.append(...[...body.rows].sort((a, b) => order(text(a), text(b), sign)));
    };
  }
})();
