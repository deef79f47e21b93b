// No number in a table is split. A table of prose that is too wide, or cramped, becomes a list of
// entries, and any other says that it scrolls.
(() => {
  const NUMBER = /(\([-\d.,]+ to [-\d.,]+\)|\d[\d.]*–[\d.]*\d|\d[\d.,]*e[-+−]?\d+|[-−]\d[\d.,]*|\d[\d.,]* (?:%|µm|mm|ms|s)(?!\w))/;
  const tables = [...document.querySelectorAll("article :is(table.table, .mobilemc-grid table)")];
  for (const table of tables) {
    const headings = [...table.querySelectorAll("thead th")].map((th) => th.textContent.trim());
    for (const cell of table.querySelectorAll("tbody td")) {
      cell.dataset.heading = headings[cell.cellIndex] ?? "";
      for (const text of [cell, ...cell.children].flatMap((part) => [...part.childNodes])) {
        if (!NUMBER.test(text.data ?? "") || text.parentElement.closest(".math, code")) continue;
        const whole = (textContent) =>
          Object.assign(document.createElement("span"), { textContent, className: "text-nowrap" });
        text.replaceWith(...text.data.split(NUMBER).map((part, k) => (k % 2 ? whole(part) : part)));
      }
    }
  }

  function fit() {
    for (const table of tables) {
      const box = table.closest(".mobilemc-grid, .pst-scrollable-table-container, .text_html");
      if (!box?.clientWidth) continue;
      const wide = () => box.scrollWidth > box.clientWidth + 1;
      const prose = [...table.querySelectorAll("td")].some((td) => td.textContent.length > 45);
      table.classList.remove("stacked");
      table.classList.toggle("stacked", prose && (wide() || (box.clientWidth < 480 && table.rows[0].cells.length > 3)));
      const more = () =>
        box.classList.toggle("more", box.scrollLeft + box.clientWidth < box.scrollWidth - 1);
      (box.onscroll = more)();
      if (box.previousElementSibling?.matches(".mobilemc-scrolls")) box.previousElementSibling.remove();
      if (wide())
        box.insertAdjacentHTML("beforebegin", `<div class="mobilemc-scrolls">Scroll for more →</div>`);
    }
  }

  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    fit();
    addEventListener("resize", fit);
    document.addEventListener("toggle", fit, true);
  });
})();
