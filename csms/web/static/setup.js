// The installer's sheet is drawn from the reply that made the passwords, since nothing keeps them.

const sheet = document.getElementById("sheet");
let unsaved = false;

function entryOf(row) {
  const entry = sheet.querySelector("template").content.cloneNode(true);
  for (const cell of entry.querySelectorAll("[data-field]")) cell.textContent = row[cell.dataset.field];
  return entry;
}

const making = document.getElementById("make-passwords");

making.addEventListener("submit", (event) => {
  const again = making.querySelector("[type=checkbox]").checked;
  if (again && !confirm("Chargers that have never connected get new passwords, even if the installer has set the old ones in them.")) {
    event.preventDefault();
    event.stopPropagation();
  }
});

making.addEventListener("answered", (event) => {
  const { items, kept, replaced, csv } = event.detail;
  event.preventDefault();
  if (!items.length) return tell("No charger needs a password, so none was changed.", { lasting: true });
  sheet.querySelector("ol").replaceChildren(...items.map(entryOf));
  sheet.querySelector("[data-counts]").textContent =
    `Made: ${items.length}. Old ones replaced: ${replaced.length}. Kept, and not shown: ${kept.length}.`;
  sheet.querySelector("[download]").href = URL.createObjectURL(new Blob([csv], { type: "text/csv" }));
  document.getElementById("setup").hidden = unsaved = true;
  sheet.hidden = false;
  sheet.querySelector("h1").focus();
});

sheet.querySelector("[download]").addEventListener("click", () => { unsaved = false; });
addEventListener("afterprint", () => { unsaved = false; });
addEventListener("beforeunload", (event) => unsaved && event.preventDefault());

document.getElementById("make-token").addEventListener("answered", (event) => {
  event.preventDefault();
  tell(`The token ${event.detail.name}, shown only this once:\n${event.detail.token}`, { lasting: true });
  // The list shows it once it has been copied.
  result.querySelector("button").addEventListener("click", () => location.reload());
});
