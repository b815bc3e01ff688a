// The page works without this. It keeps the two ways of giving a time apart, and follows the car.

// After a mistake the address is the form's, which can be neither followed nor reloaded.
history.replaceState(null, "", document.querySelector("[data-home]").dataset.home);

const form = document.getElementById("plan");
form?.addEventListener("input", ({ target }) => {
  if (target.name === "departure") form.elements.time.value = "";
  if (target.name === "time") form.querySelectorAll(":checked[name=departure]").forEach((radio) => { radio.checked = false; });
});

const shape = () => document.querySelector("[data-shape]").dataset.shape;
const firstShape = shape();
document.addEventListener("live", () => {
  if (shape() !== firstShape) location.replace(location.pathname);
  const headline = document.querySelector("[data-announce]")?.textContent ?? "";
  const announcer = document.getElementById("announcer");
  if (announcer.textContent !== headline) announcer.textContent = headline;
});
