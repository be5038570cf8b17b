// Talking to the service. A refusal becomes an Error with the service's own words.

export function address(route, query = {}) {
  return `/api/v1/${route}?${new URLSearchParams(Object.entries(query).filter(([, value]) => value != null))}`;
}

async function request(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Error("The service does not answer.");
  });
  if (response.ok) return response;
  const { detail = response.statusText } = await response.json().catch(() => ({}));
  throw Object.assign(new Error(detail[0].toUpperCase() + detail.slice(1)), { status: response.status });
}

// Follows the pages of a long list to its end.
async function pages(route, query, read) {
  const found = [];
  for (let url = address(route, query); url; ) {
    const response = await request(url);
    found.push(await read(response));
    const next = response.headers.get("Link")?.match(/<([^>]+)>; rel="next"/);
    url = next && new URL(next[1]).pathname + new URL(next[1]).search;
  }
  return found;
}

export async function get(route, query) {
  return (await pages(route, query, (response) => response.json())).reduce((all, page) => all.concat(page));
}

// Each page has the heading, which is kept once.
export async function getCsv(route, query) {
  const texts = await pages(route, { ...query, format: "csv" }, (response) => response.text());
  return texts.reduce((all, page) => all + page.slice(page.indexOf("\n") + 1));
}

// `body` is an object, sent as JSON, or a File, sent as it is.
export async function post(route, body = {}, query = {}, method = "POST") {
  const raw = body instanceof Blob;
  const headers = { "Content-Type": raw ? "application/octet-stream" : "application/json" };
  const response = await request(address(route, query), { method, headers, body: raw ? body : JSON.stringify(body) });
  return response.status === 204 ? null : response.json();
}
