// Finds mistakes in TLS settings before any connection depends on them.
import { InputError, within } from "../base/input_error.ts";
import { checkBoolean, checkObject, checkText } from "../base/shape.ts";
import { ipAddress } from "./dns.ts";
import type { TlsOptions, TlsRoute } from "./socket.ts";

/** The checks that need no cryptography. `label` names a field in messages. */
export function checkTlsShape(
  options: TlsOptions,
  label = (field: string): string => field,
): TlsOptions {
  checkObject(options, ["insecure", "ca", "cert", "key"]);
  const { insecure = false, ca, cert, key } = options;
  within(label("insecure"), () => checkBoolean(insecure));
  for (const [field, pem] of Object.entries({ ca, cert, key })) {
    if (pem !== undefined) within(label(field), () => checkText(pem));
  }
  if ((cert === undefined) !== (key === undefined)) {
    throw new InputError(`${label("cert")} and ${label("key")} must be given together`);
  }
  return { insecure, ca, cert, key };
}

/** Checks the settings and tidies their PEM text. */
export async function checkTlsOptions(
  options: TlsOptions,
  label: (field: string) => string,
): Promise<TlsOptions> {
  within(label("tls"), () => checkObject(options, ["insecure", "ca", "cert", "key"]));
  const { insecure } = checkTlsShape(options, (field) => label(`tls.${field}`));
  if (options.ca === undefined && options.cert === undefined) return { insecure };

  const { X509Certificate, createPrivateKey } = await import("node:crypto");
  const read = (field: "ca" | "cert" | "key", what: string, parse: (pem: string) => unknown) =>
    options[field] === undefined ? undefined : within(label(`tls.${field}`), () => {
      const blocks = pemBlocks(options[field]!, what);
      try {
        blocks.forEach((block) => parse(block));
      } catch {
        throw new InputError(`a ${what.toLowerCase()} in it is damaged`);
      }
      return blocks.join("");
    });
  const ca = read("ca", "CERTIFICATE", (pem) => new X509Certificate(pem));
  const cert = read("cert", "CERTIFICATE", (pem) => new X509Certificate(pem));
  const key = read("key", "PRIVATE KEY", createPrivateKey);
  if (cert && key && !new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) {
    throw new InputError(`${label("tls.key")} is not the key of ${label("tls.cert")}`);
  }
  return { insecure, ca, cert, key };
}

/** Checked settings, applied to one server. */
export async function tlsRoute(options: TlsOptions, serverName: string): Promise<TlsRoute> {
  if (options.ca === undefined) return { ...options, serverName, selfSigned: false };
  const { X509Certificate } = await import("node:crypto");
  const selfSigned = pemBlocks(options.ca, "CERTIFICATE").some((pem) => {
    const certificate = new X509Certificate(pem);
    return ipAddress(serverName)
      ? certificate.checkIP(serverName)
      : certificate.checkHost(serverName);
  });
  return { ...options, serverName, selfSigned };
}

/** The blocks of one kind, rewritten without the indents and line ends that editors leave. */
function pemBlocks(text: string, kind: string): string[] {
  if (kind === "PRIVATE KEY" && /BEGIN ENCRYPTED|Proc-Type: ?4,ENCRYPTED/.test(text)) {
    throw new InputError("the key has a passphrase; remove it with: openssl pkey -in KEY -out NEW");
  }
  const pattern = new RegExp(`-----BEGIN ((?:RSA |EC )?${kind})-----([^-]*)-----END \\1-----`, "g");
  const blocks = [...text.matchAll(pattern)].map(([, title, base64]) => {
    const lines = base64.replace(/\s+/g, "").replace(/.{1,64}/g, "$&\n");
    return `-----BEGIN ${title}-----\n${lines}-----END ${title}-----\n`;
  });
  if (blocks.length === 0) {
    throw new InputError(`expected PEM text with a -----BEGIN ${kind}----- block`);
  }
  return blocks;
}
