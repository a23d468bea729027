// Choices that live in the address, so that a link or a bookmark keeps them.

export const fromAddress = (name) => new URLSearchParams(location.search).get(name) || null;

export function toAddress(name, value) {
  const address = new URL(location.href);
  if (value) address.searchParams.set(name, value);
  else address.searchParams.delete(name);
  history.replaceState(null, "", address);
}
