// What of a request may be shown in results and messages.

export const HIDDEN = "***";

const SECRET_PARAMETER = /key|token|secret|pass|pwd|auth|sig|session|sid$|credential|jwt|^code$/i;
const HARMLESS_HEADER =
  /^(accept(-encoding|-language)?|cache-control|connection|content-(type|encoding|length)|host|range|user-agent)$/i;

/** The path and query of a URL, without the values of parameters that are named like secrets. */
export function shownPath(url: Pick<URL, "pathname" | "search">): string {
  return hideParameters(url.pathname + url.search);
}

/** Text that was meant as a URL, valid or not, without credentials or secret parameters. */
export function shownUrlText(text: string): string {
  // A password with a "/" in it makes a URL invalid. In a valid one, a later "@" is only a character.
  const credentials = URL.canParse(text) && text.includes("://")
    ? /^([^/]*\/\/)[^/?#]*@/
    : /^([a-z][a-z\d+.-]*:\/\/)?.*@/is;
  return hideParameters(text.replace(credentials, `$1${HIDDEN}@`));
}

/** A header's value if its name is known to be harmless. Any other might carry a credential. */
export function shownHeaderValue(name: string, value: string): string {
  return HARMLESS_HEADER.test(name) ? value : HIDDEN;
}

/** For showing a request on the user's own terminal, where most headers are wanted. */
export function isSecretHeader(name: string): boolean {
  return SECRET_PARAMETER.test(name) && !/^(www|proxy)-authenticate$|^keep-alive$/i.test(name);
}

function hideParameters(text: string): string {
  const hide = (pair: string, mark: string, name: string): string =>
    SECRET_PARAMETER.test(name) ? `${mark}${name}=${HIDDEN}` : pair;
  // The fragment has its own pass: a "#" may as well be part of a secret that nobody escaped.
  return text.replace(/([?&;])([^=?&;]*)=[^&;]*/g, hide).replace(/(#)([^=?&;#]*)=[^&;]*/g, hide);
}
