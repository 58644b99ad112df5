// Calls the service. Addresses are relative, so that a proxy can put it under any path.

/** The answer's JSON, or an Error whose message is fit to show. */
export async function ask(path, options = {}) {
  let response;
  try {
    response = await fetch(path, options);
  } catch {
    const changed = options.body ? " If a file has changed since you chose it, add it again." : "";
    throw new Error(`The service does not answer. Check that it is running.${changed}`);
  }
  const answer = await response.json().catch(() => null);
  if (response.ok) return answer;
  const error = new Error(answer?.detail ?? `The service answered with status ${response.status}.`);
  throw Object.assign(error, { status: response.status });
}

/** POST files and fields. A list becomes a repeated field, and an empty value is left out. */
export async function send(path, files, fields, service) {
  const size = files.reduce((sum, file) => sum + file.size, 0);
  const limit = service.limits.upload_bytes;
  if (size > limit) {
    throw new Error(`These files hold ${(size / 1e6).toFixed(1)} MB, and the limit is ${limit / 1e6} MB. Thin the data.`);
  }
  const body = new FormData();
  for (const file of files) body.append("files", file, file.name);
  for (const [name, given] of Object.entries(fields)) {
    for (const value of [given].flat()) if (value) body.append(name, value);
  }
  return ask(path, { method: "POST", body });
}

export const jobAddress = (id) => `api/jobs/${encodeURIComponent(id)}`;
export const fileAddress = (id, name) => `${jobAddress(id)}/files/${name.split("/").map(encodeURIComponent).join("/")}`;

/** "w=10u l = 130n" as ["w=10u", "l=130n"]. */
export const pairsOf = (text) => text.replace(/\s*([=,])\s*/g, "$1").split(/\s+|,(?=[a-z])/i).filter(Boolean);
