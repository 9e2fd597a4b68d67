// This tab's line to the server, and what it keeps over a reload.

const STORE = location.pathname;
const before = JSON.parse(sessionStorage.getItem(STORE));
// A duplicated tab inherits the storage of one that is still open, and must not take its name.
const isReloaded = before && (!before.isOpen || document.wasDiscarded);

export const kept = isReloaded ? before : { tab: crypto.randomUUID(), view: {} };

export function keep(changes = {}) {
  sessionStorage.setItem(STORE, JSON.stringify(Object.assign(kept, changes)));
}

export const addressOf = (path, query = {}) => `api/${path}?${new URLSearchParams({ ...query, tab: kept.tab })}`;

let queue = Promise.resolve();

// One at a time, so that the server hears of changes in the order in which they were made.
export function send(path, body, query) {
  const sent = queue.then(async () => {
    const answer = await fetch(addressOf(path, query), body === undefined ? {} : { method: "POST", body });
    if (!answer.ok) throw new Error(await answer.text());
    return answer.status === 204 ? null : answer.json();
  });
  queue = sent.catch(() => {});
  return sent;
}

window.onpageshow = () => keep({ isOpen: true });
window.onpagehide = () => keep({ isOpen: false });
