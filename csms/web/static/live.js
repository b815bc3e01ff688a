// Keeps the part of a page marked data-live up to date. It changes only what differs, so that
// focus, scrolling and selections stay where they are.

function patch(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return;
  }
  for (const { name } of [...old.attributes]) {
    if (!fresh.hasAttribute(name) && !["aria-busy", "open"].includes(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  patchChildren(old, fresh);
}

function patchChildren(old, fresh) {
  let here = old.firstChild;
  for (const wanted of [...fresh.childNodes]) {
    // A row with an id moves as a whole, so a focused button never comes to mean another car.
    const kept = wanted.id ? old.querySelector(`:scope > [id="${wanted.id}"]`) : here;
    if (kept && kept.nodeName === wanted.nodeName && kept.id === wanted.id) {
      if (kept === here) here = here.nextSibling;
      else old.insertBefore(kept, here);
      patch(kept, wanted);
    } else {
      old.insertBefore(wanted, here);
    }
  }
  while (here) {
    const gone = here;
    here = here.nextSibling;
    gone.remove();
  }
}

function follow(region) {
  const stale = document.getElementById("stale");
  let source;

  function show({ data }) {
    const fresh = document.createElement("template");
    fresh.innerHTML = data;
    const focused = document.activeElement;
    patchChildren(region, fresh.content);
    if (focused.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
    stale.hidden = true;
    region.dispatchEvent(new Event("live", { bubbles: true }));
  }

  function listen() {
    source?.close();
    if (document.hidden) return; // browsers allow only six streams to one host
    source = new EventSource(location.href);
    source.onmessage = show;
    source.onerror = () => {
      stale.hidden = false;
      source.close();
      setTimeout(listen, 3000);
    };
    source.addEventListener("gone", () => location.replace(location.pathname + location.search));
  }

  document.addEventListener("visibilitychange", listen);
  document.addEventListener("changed", listen);
  addEventListener("beforeunload", () => { source.onerror = null; });
  listen();
}

document.querySelectorAll("[data-live]").forEach(follow);
