// The list of jobs, and which view the address asks for: #ID is a job, and nothing is the form.

import { ask } from "./api.js";
import { Composer } from "./compose.js";
import { badge, el, problem, put } from "./dom.js";
import { JobView } from "./job.js";

const LIST_EVERY = 3000;  // ms
const main = document.querySelector("main");
const [list, offline, older] = ["jobs", "offline", "older"].map((id) => document.getElementById(id));
let limit = 40;
let listed = "";

function when(time) {
  const date = new Date(time);
  const today = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], today ? { timeStyle: "short" } : { dateStyle: "medium" });
}

async function drawList() {
  let jobs;
  try {
    jobs = await ask(`api/jobs?limit=${limit + 1}`);
  } catch (error) {
    put(offline, error.message).hidden = false;
    return;
  }
  offline.hidden = true;
  const now = JSON.stringify([jobs, location.hash]);
  if (now === listed) return;  // drawing it again would take the focus away
  listed = now;
  older.hidden = jobs.length <= limit;
  put(list, jobs.slice(0, limit).map((job) =>
    el("li", {}, el("a", { href: `#${job.id}`, title: job.name, "aria-current": location.hash === `#${job.id}` && "page" },
      el("span", { class: "name" }, job.name),
      el("small", {}, `${job.kind} · ${when(job.created)}`),
      badge(job.state)))),
  !jobs.length && el("li", { class: "muted" }, "No jobs yet."));
}

function changed(job) {
  if (job) location.hash = job.id;
  else drawList();
}

function takeDrops(composer) {
  const dragging = (on) => (event) => {
    if (!event.dataTransfer.types.includes("Files") || event.target.matches?.("article input")) return;
    event.preventDefault();  // or the browser would leave the page to show the file
    document.body.classList.toggle("dragging", on);
    if (event.type === "drop") {
      location.hash = "";
      composer.add([...event.dataTransfer.files]);
    }
  };
  addEventListener("dragover", dragging(true));
  addEventListener("dragleave", dragging(false));
  addEventListener("drop", dragging(false));
}

async function start() {
  const service = await ask("api/service");
  put(document.getElementById("version"), `Version ${service.version}`);
  const composer = new Composer(service, changed);  // kept, so that the same files can go to another model
  let view = null;
  const route = () => {
    view?.close();
    view = location.hash.length > 1 ? new JobView(location.hash.slice(1), service, changed) : null;
    document.title = "spicefit";
    put(main, (view ?? composer).node);
    scrollTo(0, 0);
    drawList();
  };
  addEventListener("hashchange", route);
  older.addEventListener("click", () => {
    limit *= 3;
    drawList();
  });
  takeDrops(composer);
  route();
  setInterval(() => document.hidden || drawList(), LIST_EVERY);
}

start().catch((error) => put(main, problem(error.message)));
