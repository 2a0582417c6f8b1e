// A small proxy that speaks HTTP, SOCKS4a and SOCKS5, and sends every tunnel to one loopback port.
import net from "node:net";
import { Buffer } from "node:buffer";
import { rawServer, response } from "./servers.ts";

/** `asked` lists what each client asked for. With `login`, others are refused. */
export async function mockProxy(targetPort, login) {
  const asked = [];
  const onConnect = async (client) => {
    const next = () => new Promise((resolve) => client.once("data", resolve));
    const tunnel = (what, reply) => {
      asked.push(what);
      const upstream = net.connect(targetPort, "127.0.0.1", () => {
        // In two writes, as a network may deliver it.
        client.write(
          reply.subarray(0, 3),
          () => setTimeout(() => client.write(reply.subarray(3)), 2),
        );
        client.pipe(upstream).pipe(client);
      });
      upstream.on("error", () => client.destroy());
      client.on("close", () => upstream.destroy());
    };

    let bytes = await next();
    if (bytes[0] === 4) {
      const [user, name] = bytes.toString("latin1", 8).split("\0");
      if (login && user !== login.split(":")[0]) {
        return client.end(Buffer.of(0, 93, 0, 0, 0, 0, 0, 0));
      }
      return tunnel(
        `socks4a ${name || bytes.subarray(4, 8).join(".")}:${bytes.readUint16BE(2)}`,
        Buffer.of(0, 90, 0, 0, 0, 0, 0, 0),
      );
    }
    if (bytes[0] === 5) {
      if (login && !bytes.subarray(2).includes(2)) return client.end(Buffer.of(5, 255));
      client.write(Buffer.of(5, login ? 2 : 0));
      if (login) {
        bytes = await next();
        if (`${bytes.subarray(2, 2 + bytes[1])}:${bytes.subarray(3 + bytes[1])}` !== login) {
          return client.end(Buffer.of(1, 1));
        }
        client.write(Buffer.of(1, 0));
      }
      bytes = await next();
      const address = bytes.subarray(4, -2);
      const host =
        { 1: address.join("."), 3: address.subarray(1), 4: address.toString("hex") }[bytes[3]];
      return tunnel(
        `socks5 ${host}:${bytes.readUint16BE(bytes.length - 2)}`,
        Buffer.of(5, 0, 0, 3, 2, 104, 105, 0, 0),
      );
    }
    for (;; bytes = await next()) {
      const [method, target] = bytes.toString().split(" ");
      if (login && !bytes.includes(`Proxy-Authorization: Basic ${btoa(login)}\r\n`)) {
        return client.end(response(407));
      }
      if (method === "CONNECT") {
        return tunnel(`CONNECT ${target}`, Buffer.from("HTTP/1.0 200 Open\r\nVia: x\r\n\r\n"));
      }
      asked.push(`${method} ${target}`);
      client.write(response(200, "forwarded"));
    }
  };
  return Object.assign(await rawServer(undefined, { onConnect }), { asked });
}
