// What every page does. All of it but the charts also works without scripts, by whole page loads.
import { drawCharts, dropCharts } from "./charts.js";

const POLL_MS = 1000;
const CONTROLS = "a[href], button, input:not([type=hidden]), select, summary";
let latest;
let edited = false;

async function fetchPage(url, signal) {
  const response = await fetch(url, { signal });
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

// Puts `fresh` in the place of `old`, leaving the focus and any open menu where they were.
function replace(old, fresh) {
  const focused = old.contains(document.activeElement) ? document.activeElement : null;
  const position = [...old.querySelectorAll(CONTROLS)].indexOf(focused);
  for (const menu of old.querySelectorAll("details[id][open]")) fresh.querySelector(`#${CSS.escape(menu.id)}`)?.setAttribute("open", "");
  const scrolled = old.querySelector(".table-wrap")?.scrollLeft;
  dropCharts(old);
  old.replaceWith(fresh);
  fresh.querySelector(".table-wrap")?.scrollTo(scrolled, 0);
  drawCharts(fresh, visit);
  if (!focused) return;
  const key = focused.dataset.focus;
  const controls = [...fresh.querySelectorAll(CONTROLS)];
  const twin = (key && controls.find((control) => control.dataset.focus === key)) || controls[position] || controls.at(-1);
  twin?.focus({ preventScroll: true });
  if (twin?.type === "search" && focused.type === "search") {
    twin.value = focused.value;
    twin.setSelectionRange(focused.selectionStart, focused.selectionEnd);
  }
}

// Goes to an address. If it is this page with other choices, only the element `id` is loaded anew.
async function visit(address, id) {
  const url = new URL(address, location.href);
  const old = document.getElementById(id);
  if (!old || url.pathname !== location.pathname) return location.assign(url);
  latest?.abort();
  const { signal } = (latest = new AbortController());
  old.setAttribute("aria-busy", "true");
  try {
    const fresh = (await fetchPage(url, signal)).getElementById(id);
    if (!fresh) return location.assign(url);
    history.replaceState(null, "", url);
    replace(document.getElementById(id), fresh);
  } catch {
    if (signal.aborted) old.removeAttribute("aria-busy");
    else location.assign(url);
  }
}

// The address now shown, with only these choices changed: other parts of the page may have moved on since.
function addressWith(changes, dropped) {
  const params = new URLSearchParams(location.search);
  for (const name of [...params.keys()]) if (changes.has(name) || dropped(name)) params.delete(name);
  for (const [name, value] of changes) params.append(name, value);
  return `?${params}`;
}

function submit(form) {
  const changes = new URLSearchParams(new FormData(form));
  for (const kept of form.querySelectorAll("[data-kept]")) changes.delete(kept.name);
  const scope = form.dataset.scope ?? "";
  visit(addressWith(changes, (name) => name.startsWith(scope) && /(^|\.)page$/.test(name)), form.dataset.swap);
}

function follow(link) {
  const scope = link.closest("[data-scope]")?.dataset.scope;
  if (!scope) return visit(link.href, link.dataset.swap);
  const own = [...new URL(link.href).searchParams].filter(([name]) => name.startsWith(scope));
  visit(addressWith(new URLSearchParams(own), (name) => name.startsWith(scope)), link.dataset.swap);
}

// An element with `data-live` and an id is kept up to date. Once the server drops the mark, the page is shown anew,
// unless that would lose what the user has typed or ticked.
async function poll() {
  const live = [...document.querySelectorAll("[data-live]")];
  const address = location.href;
  const page = live.length && !document.hidden && (await fetchPage(address).catch(() => null));
  for (const old of page && address === location.href ? live : []) {
    const fresh = page.getElementById(old.id);
    if (!fresh || (!fresh.hasAttribute("data-live") && !edited)) return location.reload();
    for (const box of old.querySelectorAll("input[id]:checked")) fresh.querySelector(`#${CSS.escape(box.id)}`)?.setAttribute("checked", "");
    if (old.isConnected && !old.matches(":active") && !old.isEqualNode(fresh)) replace(old, fresh);
  }
  setTimeout(poll, POLL_MS);
}

document.addEventListener("click", (event) => {
  for (const menu of document.querySelectorAll(".menu[open]")) {
    if (!menu.contains(event.target) || event.target.closest("a")) menu.open = false;
  }
  const link = event.target.closest("a[data-swap]");
  if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    follow(link);
  }
  const step = event.target.closest("[data-step]");
  if (step) {
    const select = step.parentElement.querySelector("select");
    select.selectedIndex = (select.selectedIndex + Number(step.dataset.step) + select.length) % select.length;
    submit(select.form);
  }
  const copy = event.target.closest("[data-copy]");
  if (copy) {
    const source = document.getElementById(copy.dataset.copy);
    getSelection().selectAllChildren(source);
    navigator.clipboard?.writeText(source.value ?? source.textContent).then(() => (copy.textContent = "Copied"), () => {});
  }
});

document.addEventListener("keydown", (event) => {
  const menu = event.key === "Escape" && document.querySelector(".menu[open]");
  if (!menu) return;
  menu.open = false;
  menu.querySelector("summary").focus();
});

document.addEventListener("change", ({ target }) => {
  if (target.form?.dataset.swap && target.matches("select, [type=checkbox]")) submit(target.form);
});

let typing;
document.addEventListener("input", ({ target }) => {
  edited ||= !target.form?.dataset.swap;
  if (!target.form?.dataset.swap || target.type !== "search") return;
  clearTimeout(typing);
  typing = setTimeout(() => submit(document.getElementById(target.id)?.form ?? target.form), 300);
});

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (event.defaultPrevented) return;
  if (form.dataset.swap) {
    event.preventDefault();
    submit(form);
  } else if (form.method === "post") {
    // A double click must not start two runs. The form is freed again, since a download leaves the page as it is.
    if (form.dataset.sent) return event.preventDefault();
    form.dataset.sent = "true";
    setTimeout(() => delete form.dataset.sent, 2000);
  }
});

document.documentElement.classList.add("scripted");
document.querySelector("[aria-invalid=true]")?.focus();
drawCharts(document, visit);
setTimeout(poll, POLL_MS / 2);
