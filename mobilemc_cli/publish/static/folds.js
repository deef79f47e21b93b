// Folded cells that follow one another share one fold, and a check is labelled as one.
const onlyChecks = (code) => /^\s*# Check/.test(code) || (/claim\(/.test(code) && !/\btable\(/.test(code));
for (const cell of document.querySelectorAll("article .cell.tag_hide-input")) {
  const inputs = [...cell.querySelectorAll("details .cell_input")];
  const next = cell.nextElementSibling?.matches(".cell.tag_hide-input");
  const label = cell.querySelector("summary");
  if (next && !cell.querySelector(".cell_output")) {
    cell.nextElementSibling.querySelector("details .cell_input")?.before(...inputs);
    cell.remove();
  } else if (label && inputs.every(({ textContent }) => onlyChecks(textContent))) {
    for (const text of label.querySelectorAll("p, span"))
      if (!text.children.length) text.textContent = text.textContent.replace("code", "check");
  }
}
