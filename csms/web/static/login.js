// The demo prints its token after a #, which browsers never send to a server or in a referrer.
if (location.hash.startsWith("#token=")) {
  const form = document.querySelector("form");
  form.elements.password.value = location.hash.slice("#token=".length);
  history.replaceState(null, "", location.pathname);
  form.submit();
}
