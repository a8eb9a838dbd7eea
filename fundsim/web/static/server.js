// Asking the server.

const TAB = crypto.randomUUID();

/** @param {string} verb @param {object} body @param {boolean} outlivesThePage */
export async function post(verb, body = {}, outlivesThePage = false) {
  const response = await fetch(`api/workbench/${verb}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    keepalive: outlivesThePage,
    body: JSON.stringify({ tab: TAB, ...body }),
  }).catch(() => {
    throw new Error("The server has stopped. Start it again with: fundsim serve");
  });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.error ?? `fundsim failed. The terminal shows where.`);
}

/** @param {string} verb @param {object} body @returns {Promise<any>} */
export async function ask(verb, body = {}) {
  return (await post(verb, body)).json();
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));
