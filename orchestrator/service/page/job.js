// One job: its progress while it runs, and its results afterwards.

import { ask, fileAddress, jobAddress } from "./api.js";
import { chart } from "./chart.js";
import { badge, count, el, number, problem, put, remarks } from "./dom.js";
import { results } from "./results.js";

const RECONNECT_AFTER = 3000;  // ms

function seconds(from, to) {
  const total = Math.max(0, Math.round((to - new Date(from)) / 1000));
  return total < 120 ? `${total} s` : `${Math.round(total / 60)} min`;
}

function errorChart(history) {
  const scored = history.filter((step) => step.best !== null);
  const marks = scored.filter((step, at) => step.stage !== scored[at - 1]?.stage).map((step) => [step.trials, step.stage]);
  return scored.length > 1 && chart({
    points: scored.map((step) => [step.trials, step.best]),
    x: "trials", y: "least training error", log: true, line: true, marks, width: 900, height: 240,
  });
}

export class JobView {
  /** `changed` is called when the list of jobs is out of date, with a job to show if there is a new one. */
  constructor(id, service, changed) {
    Object.assign(this, { id, service, changed, state: null, closed: false });
    for (const part of ["title", "actions", "refusal", "status", "results", "progress", "remarks"]) this[part] = el("div");
    this.actions.className = "actions";
    this.node = el("article", {},
      el("header", { class: "spread" }, this.title, this.actions),
      this.refusal, this.status, this.results, this.progress, this.remarks);
    this.connect();
  }

  close() {
    this.closed = true;
    this.events?.close();
  }

  /** A browser opens only six connections to a host, so a tab that is not looked at gives up its stream. */
  async connect() {
    this.events?.close();
    clearTimeout(this.retry);
    if (this.closed || this.finished) return;
    const later = () => {
      this.events?.close();
      this.retry = setTimeout(() => this.connect(), RECONNECT_AFTER);
    };
    try {
      this.draw(await ask(jobAddress(this.id)));
    } catch (error) {
      if (error.status === 404) put(this.node, problem(error.message));
      else later();
      return;
    }
    if (this.closed || this.finished) return;
    if (document.hidden) return later();
    this.events = new EventSource(`${jobAddress(this.id)}/events`);
    this.events.onerror = later;
    this.events.onmessage = ({ data }) => {
      this.draw(JSON.parse(data));
      if (this.finished || document.hidden) later();
    };
  }

  draw(job) {
    if (this.closed) return;
    this.finished = Boolean(job.finished);
    if (job.state !== this.state) this.drawState(job);
    const { progress } = job;
    const figures = progress && `${count(progress.trials, "trial")} of at most ${progress.budget.toLocaleString("en")}`;
    const best = job.history.findLast((step) => step.best !== null)?.best;
    put(this.progress, (job.state === "running" || best !== undefined) && el("section", {},
      el("div", { class: "spread" },
        el("h2", {}, this.finished ? "Search" : progress ? `Running: ${progress.stage}` : "Running"),
        el("p", { class: "facts" }, figures, best !== undefined && ` · least error ${number(best)}`)),
      !this.finished && el("progress", { max: progress?.budget, value: progress?.trials, "aria-label": "Trials" }),
      errorChart(job.history)));
    const said = job.warnings.length + job.notes.length > 0;
    put(this.remarks, job.state !== "done" && said && el("section", {}, el("h2", {}, "Remarks"), remarks(job)));
  }

  drawState(job) {
    if (this.state) this.changed();
    this.state = job.state;
    document.title = `${job.state}: ${job.name} · spicefit`;
    const took = job.started && job.finished && ` · took ${seconds(job.started, new Date(job.finished))}`;
    put(this.title,
      el("h2", {}, job.name, " ", badge(job.state)),
      el("p", { class: "facts" }, `${job.kind} · ${new Date(job.created).toLocaleString()}`, took, " · ", el("code", {}, job.id)));
    const link = (name, text, attributes) =>
      job.state === "done" && job.files.includes(name) && el("a", { href: fileAddress(job.id, name), ...attributes }, text);
    put(this.actions,
      link("model.lib", "Download card", { class: "button primary", download: true }),
      link("report.html", "Open report", { class: "button", target: "_blank", rel: "noopener" }),
      !this.finished && el("button", { onclick: () => this.act("/cancel", "POST") }, "Cancel"),
      this.finished && el("button", { class: "quiet", onclick: () => this.remove(job) }, "Delete"));
    put(this.status,
      job.error && problem(job.error),
      job.state === "queued" && el("section", {}, "Waiting for earlier jobs. You can close this page; the job stays in the queue."),
      job.state === "cancelled" && el("section", {}, "This job was cancelled."));
    if (job.state === "done") {
      results(job, this.service, this.changed).then(
        (shown) => put(this.results, shown),
        (error) => put(this.results, problem(error.message)),
      );
    }
  }

  async remove(job) {
    if (confirm(`Delete ${job.name} with its uploads and results, for everyone?`) && (await this.act("", "DELETE"))) {
      location.hash = "";
    }
  }

  async act(path, method) {
    try {
      await ask(jobAddress(this.id) + path, { method });
    } catch (error) {
      put(this.refusal, problem(error.message));
      return false;
    }
    this.changed();
    return true;
  }
}
