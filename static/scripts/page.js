// What every page does. All of it but the charts also works without scripts, by whole page loads.
import { drawCharts, dropCharts } from "./charts.js";

const POLL_MS = 1000;
const CONTROLS = "a[href], button, input:not([type=hidden]), select, summary";
const NO_ANSWER = "The server does not answer.";
let latest;
let shown = location.pathname + location.search;
let loading;
let building = false;
let edited = false;

// One line at the foot of the window, for what happens between page loads. Screen readers announce it.
const notice = Object.assign(document.createElement("p"), { id: "notice", ariaLive: "polite" });
document.querySelector("main")?.append(notice);

function notify(text = "", tone = "") {
  if (notice.textContent === text) return;
  notice.textContent = text;
  notice.className = text && `note ${tone}`;
}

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
  centreTab();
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

// On a phone the tabs are one row that scrolls.
function centreTab() {
  const tab = document.querySelector(".tabs [aria-current]");
  tab?.parentElement.scrollTo(tab.offsetLeft + (tab.offsetWidth - tab.parentElement.clientWidth) / 2, 0);
}

// Goes to an address. If it is this page with other choices, or one of its tabs, only the element `id` is loaded anew.
async function visit(address, id, isTab = false) {
  const url = new URL(address, location.href);
  const old = document.getElementById(id);
  const moves = url.pathname !== location.pathname;
  if (!old || (moves && !isTab)) return location.assign(url);
  latest?.abort();
  const { signal } = (latest = new AbortController());
  (loading = old).setAttribute("aria-busy", "true");
  try {
    const page = await fetchPage(url, signal);
    const fresh = page.getElementById(id);
    if (!fresh) return location.assign(url); // which shows the refusal, or the sign-in page
    history[moves ? "pushState" : "replaceState"](null, "", url);
    shown = url.pathname + url.search;
    document.title = page.title;
    notify();
    replace(document.getElementById(id), fresh);
  } catch {
    if (!signal.aborted) {
      // The controls go back to what the page still shows.
      for (const form of old.querySelectorAll("form.toolbar")) form.reset();
      notify(`${NO_ANSWER} The page is as it was; try again.`, "bad");
    }
  } finally {
    if (latest.signal === signal || loading !== old) old.removeAttribute("aria-busy");
  }
}

// A file takes a while to build, which the browser alone would hardly show. The server says 202 until it is there.
async function saveFile(address, noun) {
  if (building) return;
  building = true;
  notify(`Building the ${noun}. For a large run this takes a while.`);
  try {
    let response = await fetch(address);
    while (response.status === 202 && !(await response.text()).includes("data-unattended")) {
      await new Promise((resume) => setTimeout(resume, POLL_MS));
      response = await fetch(address);
    }
    const name = response.headers.get("Content-Disposition")?.match(/filename\*?=(?:utf-8'')?"?([^";]+)/i)?.[1];
    if (!name) return location.assign(address); // which says why
    const href = URL.createObjectURL(await response.blob());
    Object.assign(document.createElement("a"), { href, download: decodeURIComponent(name) }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    notify();
  } catch {
    notify(`${NO_ANSWER} The ${noun} was not downloaded; try again.`, "bad");
  } finally {
    building = false;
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
  if (!scope) return visit(link.href, link.dataset.swap ?? "dashboard", link.matches(".tabs a"));
  const own = [...new URL(link.href).searchParams].filter(([name]) => name.startsWith(scope));
  visit(addressWith(new URLSearchParams(own), (name) => name.startsWith(scope)), link.dataset.swap);
}

// An element with `data-live` and an id is kept up to date. Once the server drops the mark, the page is shown anew,
// unless that would lose what the user has typed or ticked.
async function poll() {
  const live = [...document.querySelectorAll("[data-live]")];
  const address = location.href;
  const page = live.length && !document.hidden && (await fetchPage(address).catch(() => null));
  if (page === null) notify(`${NO_ANSWER} This page keeps trying.`, "bad");
  else if (page) notify();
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
    if (menu.contains(event.target) && !event.target.closest("a")) continue;
    if (menu.contains(document.activeElement)) menu.querySelector("summary").focus();
    menu.open = false;
  }
  const link = event.target.closest("a[data-swap], #dashboard .links a, a[href$='/results.xlsx'], a[href$='/report/'], a[data-report]");
  if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    if (link.pathname.endsWith(".xlsx")) saveFile(link.href, "workbook");
    else if (link.pathname.endsWith("/report/")) saveFile(link.href, "report");
    else if (link.hasAttribute("data-report")) saveFile(`${location.search}&report=1`, "report"); // as now chosen
    else follow(link);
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

// An open menu would cover whatever the Tab key reaches next.
document.addEventListener("keyup", ({ key, target }) => {
  if (key !== "Tab") return;
  for (const menu of document.querySelectorAll(".menu[open]")) menu.open = menu.contains(target);
  if (!target.closest(".sidebar")) document.querySelector(".drawer:popover-open")?.hidePopover();
});

matchMedia("(max-width: 860px)").addEventListener("change", centreTab);
addEventListener("popstate", () => shown === location.pathname + location.search || location.reload());

document.addEventListener("change", ({ target }) => {
  if (target.form?.dataset.swap && target.matches("select, [type=checkbox], [data-slides]")) submit(target.form);
});

let typing;
document.addEventListener("input", ({ target }) => {
  // While a slider is dragged, its list shows where it stands. The page follows once it is let go.
  if (target.dataset.slides) document.getElementById(target.dataset.slides).selectedIndex = target.valueAsNumber;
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
centreTab();
drawCharts(document, visit);
setTimeout(poll, POLL_MS / 2);
