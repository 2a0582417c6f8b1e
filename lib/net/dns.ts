// Host names to addresses.

/** Gives a name's addresses, or rejects. */
export type Resolver = (hostname: string) => Promise<string[]>;

/** Asks the system, as other programs do: Deno.resolveDns would bypass nsswitch and mDNS. */
export async function loadSystemResolver(): Promise<Resolver> {
  const { lookup } = await import("node:dns/promises");
  return async (hostname) => {
    const answers = await lookup(hostname, { all: true });
    return [...new Set(answers.map((answer) => answer.address))];
  };
}

/** The address that the text spells, without brackets, or null if it is not an IP address. */
export function ipAddress(text: string): string | null {
  const bare = text.replace(/^\[(.*)\]$/, "$1");
  if (bare.includes(":")) {
    return /^[\da-f:.]+$/i.test(bare) && URL.canParse(`http://[${bare}]/`) ? bare : null;
  }
  const isV4 = /^(\d{1,3}\.){3}\d{1,3}$/.test(bare) && URL.parse(`http://${bare}/`)?.host === bare;
  return isV4 ? bare : null;
}

export function portOf(url: URL): number {
  return Number(url.port) || (url.protocol === "https:" ? 443 : 80);
}
