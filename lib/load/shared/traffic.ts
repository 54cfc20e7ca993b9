// Decides when a session's waiting lookups go out. A statement costs both ends far more than a row does, so the
// lookups of all plans go in waves, each when most of the last wave has come back. Sent at the end of each turn of the
// event loop, they would make many small statements, at twice the processor time.

import { clearImmediate, setImmediate } from "node:timers";
import type { RunOptions } from "../../connection/session.ts";
import type { Awaitable } from "../../support/awaitable.ts";

/** A session is busy with this many loads running. */
const BUSY = 2;
/** A wave starts when fewer shared loads than this are running. */
const IN_FLIGHT = 3;
/** Where statements are pipelined, and none has been answered this soon, it pays to have two waves on their way. */
const DISTANT = { ms: 1, inFlight: 7 };
/** The longest that a lookup waits for that. */
const LONGEST_WAIT_MS = 5;

const SETTLED = Promise.resolve();

export class Traffic {
  #alone = 0;
  #shared = 0;
  #mostInFlight: number;
  /** The shared loads that a wave waits for. Those that outlast one wait keep the old object, and hold up no other. */
  #flight = { count: 0 };
  readonly #waiting: (() => void)[] = [];
  #immediate: ReturnType<typeof setImmediate> | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(pipelines: boolean) {
    this.#mostInFlight = pipelines ? DISTANT.inFlight : IN_FLIGHT;
  }

  get isBusy(): boolean {
    return this.isCrowded || this.#alone >= BUSY;
  }

  /** Whether so many call that loads are being shared. */
  get isCrowded(): boolean {
    return this.#shared > 0;
  }

  /** Counts one caller's load as running. One that ends at once counts until its caller could go on. */
  alone<T>(work: (options: RunOptions) => Awaitable<T>, options: RunOptions): Awaitable<T> {
    this.#alone++;
    let result: Awaitable<T> | undefined;
    try {
      return result = work(options);
    } finally {
      (result instanceof Promise ? result : SETTLED).then(this.#ended, this.#ended);
    }
  }

  readonly #ended = (): void => void this.#alone--;

  /** Counts a shared load as running. `work` must not fail. */
  async shared(work: () => Promise<void>): Promise<void> {
    const flight = this.#flight;
    flight.count++;
    this.#shared++;
    const started = performance.now();
    await work();
    if (performance.now() - started < DISTANT.ms) this.#mostInFlight = IN_FLIGHT;
    flight.count--;
    // Its callers are about to call again, and should stay together.
    setImmediate(() => this.#shared--);
    this.#schedule();
  }

  /** Has `send` called with the next wave. */
  wait(send: () => void): void {
    this.#waiting.push(send);
    this.#schedule();
  }

  #schedule(): void {
    if (this.#waiting.length === 0) return;
    if (this.#flight.count < this.#mostInFlight) this.#immediate ??= setImmediate(this.sendWave);
    else this.#timer ??= setTimeout(() => (this.#flight = { count: 0 }, this.sendWave()), LONGEST_WAIT_MS);
  }

  readonly sendWave = (): void => {
    clearImmediate(this.#immediate);
    clearTimeout(this.#timer);
    this.#immediate = this.#timer = undefined;
    for (const send of this.#waiting.splice(0)) send();
  };
}
