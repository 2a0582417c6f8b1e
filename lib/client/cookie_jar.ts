// The import is deferred: it takes 50 ms, which a program without a jar should not pay.
// It stands in a file of its own, which the command line does not import, since deno bundle does
// not know the syntax.
import defer * as tough from "tough-cookie";
import { Cookies, type StoredCookieJar } from "./cookies.ts";

/** Keeps cookies as a browser does. Give it to a request or a Client as `cookieJar`. */
export class CookieJar extends Cookies {
  /** An empty jar. */
  constructor() {
    super(tough);
  }

  /** Opens what `toJSON` gave, or its JSON text. Throws if it is damaged or of a newer format. */
  static fromJSON(saved: StoredCookieJar | string): CookieJar {
    const jar = new CookieJar();
    jar.restore(saved);
    return jar;
  }
}
