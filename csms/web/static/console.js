// A form with data-api="METHOD /path" calls the API. A field named in the path as {name} goes
// there, and the others make up the JSON body.

const result = document.getElementById("result");
let fading;

function tell(text, { failed = false, lasting = failed } = {}) {
  clearTimeout(fading);
  result.classList.toggle("failed", failed);
  result.querySelector("pre").textContent = text;
  result.querySelector("button").hidden = !text;
  if (text && !lasting) fading = setTimeout(() => tell(""), 4000);
}

function valueOf(field) {
  if (field.type === "checkbox") return field.checked;
  if (field.type === "number") return field.valueAsNumber;
  return field.type === "datetime-local" ? new Date(field.value).toISOString() : field.value;
}

function requestOf(form) {
  let [method, path] = form.dataset.api.split(" ");
  const values = JSON.parse(form.dataset.body ?? "{}");
  for (const field of form.querySelectorAll("[name]")) {
    if (path.includes(`{${field.name}}`)) path = path.replace(`{${field.name}}`, encodeURIComponent(field.value));
    else if (field.value !== "") values[field.name] = valueOf(field);
  }
  const file = form.querySelector("[type=file]")?.files[0];
  const body = file ?? form.querySelector("[data-json]")?.value ?? JSON.stringify(values);
  const headers = {
    "X-CSRF-Token": document.querySelector("meta[name=csrf]").content,
    "Content-Type": file ? "application/octet-stream" : "application/json",
  };
  return [`/api/v1${path}`, { method, headers, body: method === "GET" ? undefined : body }];
}

function report(form, reply) {
  const call = form.dataset.api;
  // A page's own script may take the reply, by cancelling this.
  if (!form.dispatchEvent(new CustomEvent("answered", { detail: reply, cancelable: true }))) return;
  if (call.includes("/calls/") || call.startsWith("GET")) tell(JSON.stringify(reply, null, 2), { lasting: true });
  else if (reply.password) tell(`The new password, shown only this once:\n${reply.password}`, { lasting: true });
  else if (reply.items) tell([`Imported ${reply.items.length} tags.`, ...reply.warnings].join("\n"), { lasting: reply.warnings.length > 0 });
  else if (reply.status && !reply.tag) tell(`The charger answered: ${reply.status}`, { lasting: reply.status !== "Accepted" });
  else if (reply.warnings) tell(["Done, but check this:", ...reply.warnings].join("\n"), { failed: true });
  else tell("Done.");
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.api) return;
  event.preventDefault();
  const button = form.querySelector("button");
  const request = requestOf(form);
  if (button.ariaBusy || (form.dataset.confirm && !confirm(form.dataset.confirm))) return;
  button.ariaBusy = "true";
  try {
    const response = await fetch(...request);
    const reply = response.status === 204 ? {} : await response.json();
    if (response.status === 401) location.assign("/login");
    else if (!response.ok) tell(reply.detail, { failed: true });
    else if ("reload" in form.dataset) location.reload();
    else report(form, reply);
    if (response.ok && "reset" in form.dataset) form.reset();
    document.dispatchEvent(new Event("changed"));
  } catch {
    tell("The server did not answer.", { failed: true });
  } finally {
    button.ariaBusy = null;
  }
});

result.querySelector("button").addEventListener("click", () => tell(""));
document.addEventListener("keydown", ({ key }) => key === "Escape" && tell(""));
document.querySelector("[data-print]")?.addEventListener("click", () => print());
