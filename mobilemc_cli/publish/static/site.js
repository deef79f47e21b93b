// On a narrow screen an equation shrinks to fit, as far as it stays legible. Whatever
// still scrolls sideways in its own box must be reachable by keyboard too.
(() => {
  const boxes = "pre, mjx-container, .math, .pst-scrollable-table-container, .output";
  const smallest = 0.7;

  for (const formula of document.querySelectorAll("article span.math")) {
    const next = formula.nextSibling;
    const [marks] = next?.data?.match(/^(s\b|['’]s\b|[.,;:?!)])+/) ?? [""];
    if (marks) {
      next.data = next.data.slice(marks.length);
      formula.append(marks);
    }
  }

  function fit() {
    for (const equation of document.querySelectorAll("article div.math mjx-math")) {
      const box = equation.parentElement;
      equation.style.fontSize = "";
      if (box.scrollWidth > box.clientWidth) {
        const scale = (box.clientWidth - 3) / box.scrollWidth;
        equation.style.fontSize = `${100 * Math.max(scale, smallest)}%`;
      }
    }
    for (const formula of document.querySelectorAll("article span.math")) {
      const room = formula.closest("td, th") ?? formula.closest("p, li, figcaption, summary, article");
      const width = formula.firstElementChild?.getBoundingClientRect().width;
      formula.classList.toggle("too-wide", width > room.clientWidth + 1);
    }
    for (const box of document.querySelectorAll(`article :is(${boxes})`)) {
      if (box.clientWidth && box.scrollWidth > box.clientWidth) box.tabIndex = 0;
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
