// The pages that set things up.

// The upload form: files can be dropped on it, and it shows how much has been sent.
const form = document.getElementById("sending");

function fail(message) {
  const note = form.querySelector("[data-failure]");
  note.textContent = message;
  note.hidden = !message;
}

function send(event) {
  event.preventDefault();
  const [bar, button] = [form.querySelector("progress"), form.querySelector("button")];
  const bytes = [...form.elements.file.files].reduce((sum, file) => sum + file.size, 0);
  if (bytes > Number(form.dataset.mostBytes)) return fail("These files are over the limit. Zip them, or split the case.");
  if (!bar.hidden) return;
  const sending = (busy) => ([bar.hidden, button.ariaDisabled] = [!busy, busy]); // a disabled button would lose the focus
  const request = new XMLHttpRequest(); // fetch does not report how much it has sent
  request.upload.onprogress = ({ loaded, total }) => (bar.value = loaded / total);
  request.onerror = () => fail("The files did not arrive, and nothing was stored. Choose them and try again.");
  request.onloadend = () => sending(false);
  request.onload = () => {
    if (request.responseURL !== location.href.split("#")[0]) return location.assign(request.responseURL);
    const reason = request.response?.querySelector("main :is(.note.bad:not([hidden]), .error), main p");
    fail(reason?.textContent ?? "The server refused the files.");
  };
  request.open("POST", location.href);
  request.responseType = "document";
  fail("");
  sending(true);
  request.send(new FormData(form));
}

if (form) {
  const zone = form.querySelector(".drop");
  form.addEventListener("submit", send);
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      event.preventDefault();
      zone.classList.toggle("over", type === "dragover");
      if (type === "drop") form.elements.file.files = event.dataTransfer.files;
    });
  }
}

// A new token or invitation is shown in answer to a form, which a reload would send again to make another.
const shownAt = document.querySelector("[data-shown-at]")?.dataset.shownAt;
if (shownAt) history.replaceState(null, "", shownAt);

// The what-if form: its fields follow what is chosen, and it says how many rows would change.
const whatIf = document.getElementById("what-if");
let previewing;
let typing;

async function preview(withFields) {
  previewing?.abort();
  const { signal } = (previewing = new AbortController());
  const body = new URLSearchParams([...new FormData(whatIf), ["preview", ""]]);
  const text = await fetch(location.href, { method: "POST", body, signal }).then((answer) => answer.text()).catch(() => "");
  const page = new DOMParser().parseFromString(text, "text/html");
  if (signal.aborted) return;
  // The form then still works: the server checks what is sent, and shows the right fields.
  if (!page.getElementById("touches")) return whatIf.removeAttribute("aria-busy");
  document.getElementById("touches").textContent = page.getElementById("touches").textContent;
  if (withFields) showFields(page.getElementById("asked"), body);
}

// A box that has been typed in since keeps its text, and the focus stays where it was.
function showFields(fresh, sent) {
  const focused = document.activeElement.id;
  const typed = [...whatIf.querySelectorAll("input[type=text]")].filter((box) => box.value !== sent.get(box.name));
  document.getElementById("asked").replaceWith(fresh);
  for (const { id, value } of typed) if (document.getElementById(id)) document.getElementById(id).value = value;
  document.getElementById(focused)?.focus();
  whatIf.removeAttribute("aria-busy");
}

whatIf?.addEventListener("input", ({ target }) => {
  clearTimeout(typing);
  if (target.matches("select")) whatIf.setAttribute("aria-busy", "true");
  typing = setTimeout(() => preview(whatIf.hasAttribute("aria-busy")), target.matches("select") ? 0 : 300);
});
