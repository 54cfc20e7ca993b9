// Quick reads of many callers share a connection, each sent without waiting for the answers to those before it. That
// spares both ends a system call and a wake-up for most statements. A lane is such a connection. A read joins one only
// if it is expected to wait little there, and starts over on a connection of its own if the lane is stuck or has a failure.

import { andFinally, andThen, type Awaitable, promised } from "../../support/awaitable.ts";
import { memoize } from "../../support/cache.ts";
import type { Lease } from "./lease.ts";

/** The most that the reads in a lane are expected to take together. More work opens more lanes, for the server's cores. */
const FULL_MS = 5;
/** A read is slow beyond this. A lane is looked at as often, and is stuck if it has the same read twice. */
const SLOW_MS = 10;
/** After a read was stuck, those of its kind share no lane for this long. */
const APART_MS = 1000;
/** A lane takes reads for this long, so that its connection gets back to the pool. */
const OPEN_MS = 100;

/** With `mayRepeat`, it may be called again before it has ended, and must begin and end any transaction at once. */
type Read<T> = (lease: Lease, mayRepeat: boolean) => Awaitable<T>;

/** How long one kind of read has lately taken the server. */
class Pace {
  #ms: number | undefined;
  #apartUntil = 0;

  expected(now: number): number {
    return now < this.#apartUntil ? Infinity : this.#ms ?? Infinity;
  }

  /** One long time may be a pause of this process, so it counts only as slow. */
  note(taken: number): void {
    const ms = Math.min(taken, SLOW_MS);
    this.#ms = this.#ms === undefined ? ms : this.#ms + (ms - this.#ms) / 8;
  }

  setApart(now: number): void {
    this.#apartUntil = now + APART_MS;
  }
}

interface Rider {
  readonly pace: Pace;
  readonly sent: number;
  /** Whether it was there at the last look. */
  seen: boolean;
  /** Has it start over on a connection of its own. */
  move(): void;
}

interface Lane {
  readonly lease: Lease;
  readonly opened: number;
  /** The reads that wait for their answers, oldest first. */
  readonly riders: Rider[];
  /** When the last answer came. */
  answered: number;
  /** Set once a second read has joined. */
  watch: ReturnType<typeof setInterval> | undefined;
}

/** The lanes to one server. */
export class Lanes {
  readonly #lease: () => Awaitable<Lease>;
  /** Those that may take more reads. */
  readonly #lanes = new Set<Lane>();
  readonly #paceOf = memoize((_: object) => new Pace());
  /** The quickest answer so far. */
  #roundTripMs = Infinity;

  constructor(lease: () => Awaitable<Lease>) {
    this.#lease = lease;
  }

  /** Reads of one `kind` take about as long. One that is not known as quick has a lane to itself. */
  run<T>(kind: object, read: Read<T>): Awaitable<T> {
    const pace = this.#paceOf(kind);
    const now = performance.now();
    const room = FULL_MS - pace.expected(now);
    for (const lane of this.#lanes) {
      if (this.#backlog(lane, now) <= room) return this.#ride(lane, pace, read, now);
    }
    return andThen(this.#lease(), (lease) => {
      const lane: Lane = { lease, opened: performance.now(), riders: [], answered: 0, watch: undefined };
      if (room >= 0 && lease.connection.queues) this.#lanes.add(lane);
      return this.#ride(lane, pace, read, lane.opened);
    });
  }

  /** Moves each read that waits behind another, while the pool still takes callers. */
  close(): void {
    for (const lane of this.#lanes) this.#breakUp(lane, 1);
  }

  #backlog(lane: Lane, now: number): number {
    const { lease: { connection, broken }, riders, opened } = lane;
    if (now - opened > OPEN_MS || broken || !connection.alive || connection.retired) return Infinity;
    let ms = Math.max(riders[0]!.pace.expected(now), this.#taken(lane, riders[0]!, now));
    for (let i = 1; i < riders.length; i++) ms += riders[i]!.pace.expected(now);
    return ms;
  }

  /** How long the server has been at the first read of a lane. */
  #taken({ answered }: Lane, { sent }: Rider, now: number): number {
    return now - Math.max(answered, sent + this.#roundTripMs);
  }

  #ride<T>(lane: Lane, pace: Pace, read: Read<T>, sent: number): Promise<T> {
    const { promise, resolve, reject } = Promise.withResolvers<() => Awaitable<T>>();
    const move = () => {
      const own = promised(this.#lease);
      resolve(() => own.then((lease) => andFinally(() => read(lease, true), () => lease.release())));
    };
    const rider: Rider = { pace, sent, seen: false, move };
    if (lane.riders.push(rider) > 1) lane.watch ??= setInterval(() => this.#look(lane), SLOW_MS + this.#roundTripMs);
    promised(() => read(lane.lease, this.#lanes.has(lane))).then((answer) => {
      const now = performance.now();
      this.#roundTripMs = Math.min(this.#roundTripMs, now - sent);
      pace.note(this.#taken(lane, rider, now));
      lane.answered = now;
      resolve(() => answer);
      this.#leave(lane, rider);
    }, (error) => {
      // It may have failed for another's fault, or have left a failed transaction for the next.
      if (lane.watch) {
        lane.lease.broken = true;
        this.#breakUp(lane, 0);
      }
      reject(error);
      this.#leave(lane, rider);
    });
    // A second run is in its caller's context, and with it the spans.
    return promise.then((outcome) => outcome());
  }

  /** Answers are read between two looks, so a process that was busy does not take a lane for stuck. */
  #look(lane: Lane): void {
    const [first] = lane.riders;
    if (first!.seen) {
      first!.pace.setApart(performance.now());
      this.#breakUp(lane, 1);
    }
    for (const rider of lane.riders) rider.seen = true;
  }

  /** Ends a lane's sharing, and moves all but its first `staying` reads. */
  #breakUp(lane: Lane, staying: number): void {
    if (!this.#lanes.delete(lane)) return;
    clearInterval(lane.watch);
    for (const { move } of lane.riders.slice(staying)) move();
  }

  #leave(lane: Lane, rider: Rider): void {
    lane.riders.splice(lane.riders.indexOf(rider), 1);
    if (lane.riders.length > 0) return;
    this.#breakUp(lane, 0);
    lane.lease.release();
  }
}
