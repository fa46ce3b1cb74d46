// Asking the server.

const token = new URLSearchParams(location.search).get("token") ?? "";

/** @param {string} name @param {object} request */
async function post(name, request) {
  const sent = fetch(`/api/${name}`, {
    method: "POST",
    headers: { "X-Nernst-Token": token },
    body: JSON.stringify(request),
  });
  return sent.catch(() => Promise.reject(new Error("The workbench has ended. Start `nernst serve` again.")));
}

/** @param {Response} response @returns {Promise<any>} */
async function parsed(response) {
  const answer = await response.json();
  // A run's status has an `error` of its own, beside much else.
  if (answer?.error && Object.keys(answer).length === 1) throw new Error(answer.error);
  return answer;
}

/** @param {string} name @param {object} request */
export const ask = async (name, request = {}) => parsed(await post(name, request));

/** One of a run's files. @param {string} id @param {string} name @returns {Promise<Blob>} */
export async function runFile(id, name) {
  const response = await post("download", { id, name });
  return response.headers.get("Content-Type") === "application/json" ? parsed(response) : response.blob();
}
