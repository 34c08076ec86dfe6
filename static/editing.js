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
