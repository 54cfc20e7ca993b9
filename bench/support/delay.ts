// A loopback proxy that adds a millisecond to each round trip. It runs as a process of its own, and ends with its parent.

import { connect, createServer } from "node:net";
import process from "node:process";
import { setImmediate } from "node:timers";

const DELAY_MS = 1;
const NAP_MS = 0.1;

/** Starts the proxy, and returns the server's URL through it. */
export async function delayed(serverUrl: string): Promise<string> {
  const url = new URL(serverUrl);
  const args = ["run", "-A", import.meta.filename!, url.hostname, url.port];
  const child = new Deno.Command(Deno.execPath(), { args, stdin: "piped", stdout: "piped" }).spawn();
  child.unref();
  url.host = `127.0.0.1:${Number(new TextDecoder().decode((await child.stdout.getReader().read()).value))}`;
  return url.href;
}

if (import.meta.main) {
  // Timers are too coarse for a millisecond, so the queue is polled while it holds anything. Polling without a nap
  // would take half of a core from the contestant.
  const never = new Int32Array(new SharedArrayBuffer(4));
  const queue: { due: number; send(): void }[] = [];
  const poll = () => {
    Atomics.wait(never, 0, 0, Math.min(NAP_MS, queue[0]!.due - performance.now()));
    while (queue.length > 0 && queue[0]!.due <= performance.now()) queue.shift()!.send();
    if (queue.length > 0) setImmediate(poll);
  };
  const listener = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: Deno.args[0], port: Number(Deno.args[1]), noDelay: true });
    client.on(
      "data",
      (data) =>
        queue.push({ due: performance.now() + DELAY_MS, send: () => server.write(data) }) === 1 && setImmediate(poll),
    );
    server.pipe(client);
    client.on("error", () => {}).on("close", () => server.destroy());
    server.on("error", () => client.destroy());
  }).listen(0, "127.0.0.1", () => console.log(String((listener.address() as { port: number }).port)));
  process.stdin.on("end", () => process.exit()).resume();
}
