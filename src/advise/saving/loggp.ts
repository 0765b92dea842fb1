/**
 * Times one instance under LogGP. Every member starts at 0 and does nothing but communicate, so the result holds no
 * load imbalance. With L = 2, o = 1, g = 3 and empty messages, a root that sends to two members takes 7:
 *
 *   time      0  1  2  3  4  5  6  7
 *   root      |o |o |
 *   its port     |g       |g       |     the second message waits for the port
 *   member 1     |L    |o |
 *   member 2              |L    |o |
 *
 * A message queues at the sender's port and at the receiver's, and arrives when both have passed it.
 */
import { Flag } from '../../../schema/events.js';
import type { Seconds } from '../../../schema/units.js';
import type { Network } from '../machine/machine.js';
import { EarliestFirst } from './earliest-first.js';
import { Action, type Schedule } from './schedule.js';

const SEND_POSTED = 1;
const RECEIVE_POSTED = 2;
const UNDER_WAY = 4;
const NO_MESSAGE = -1;

export function simulate(schedule: Schedule, network: Network): Seconds {
  return new Simulation(schedule, network).run();
}

class Simulation {
  // By member.
  private readonly clock: Float64Array;
  private readonly outputFree: Float64Array;
  private readonly inputFree: Float64Array;
  private readonly nextStep: Uint32Array;
  private readonly awaited: Int32Array;
  // By message. `time` is that of its latest posting until it is under way, and then when the ports have passed it.
  private readonly state: Uint8Array;
  private readonly time: Float64Array;

  private readonly runnable: EarliestFirst;
  private stalledSends: number[] = [];

  constructor(
    private readonly schedule: Schedule,
    private readonly network: Network,
  ) {
    const { members, messages, start } = schedule;
    this.clock = new Float64Array(members);
    this.outputFree = new Float64Array(members);
    this.inputFree = new Float64Array(members);
    this.nextStep = start.slice();
    this.awaited = new Int32Array(members).fill(NO_MESSAGE);
    this.state = new Uint8Array(messages.from.length);
    this.time = new Float64Array(messages.from.length);
    this.runnable = new EarliestFirst(this.clock);
  }

  run(): Seconds {
    for (let member = 0; member < this.schedule.members; member++) this.runnable.push(member);
    while (this.runnable.size > 0) {
      while (this.runnable.size > 0) this.advance(this.runnable.pop());
      // The recorded run got past these sends, so its MPI buffered more than this network does.
      for (const message of this.stalledSends) this.transmit(message);
      this.stalledSends = [];
    }
    return this.clock.reduce((latest, time) => Math.max(latest, time), 0);
  }

  /** Runs a member until it must wait, or must let another go first: ports serve messages in the order of time. */
  private advance(member: number): void {
    const { clock, nextStep, network } = this;
    const { start, steps } = this.schedule;
    for (; nextStep[member] < start[member + 1]; nextStep[member]++) {
      const message = steps[nextStep[member]] >>> 2;
      const action = steps[nextStep[member]] & 3;
      const eager = this.isEager(message);
      if (action === Action.PostSend || (action === Action.PostReceive && !eager)) {
        if (clock[member] > this.runnable.earliestTime) {
          this.runnable.push(member);
          return;
        }
        if (action === Action.PostSend) clock[member] += network.overheadSeconds;
        this.post(message, action === Action.PostSend ? SEND_POSTED : RECEIVE_POSTED, clock[member], eager);
      } else if (action === Action.CompleteReceive || (action === Action.CompleteSend && !eager)) {
        if (!(this.state[message] & UNDER_WAY)) {
          this.awaited[member] = message;
          if (action === Action.CompleteSend) this.stalledSends.push(message);
          return;
        }
        clock[member] =
          action === Action.CompleteSend
            ? Math.max(clock[member], this.time[message])
            : Math.max(clock[member], this.time[message] + network.latencySeconds) + network.overheadSeconds;
      }
    }
  }

  private isEager(message: number): boolean {
    const { bytes, send } = this.schedule.messages;
    if (send.flags[message] & Flag.Synchronous) return false;
    return bytes[message] <= this.network.eagerBytes || (send.flags[message] & Flag.Buffered) !== 0;
  }

  private post(message: number, end: number, now: Seconds, eager: boolean): void {
    if (this.state[message] & UNDER_WAY) return;
    this.state[message] |= end;
    this.time[message] = Math.max(this.time[message], now);
    if (eager || this.state[message] === (SEND_POSTED | RECEIVE_POSTED)) this.transmit(message);
  }

  private transmit(message: number): void {
    if (this.state[message] & UNDER_WAY) return;
    const { from, to, bytes } = this.schedule.messages;
    const duration = bytes[message] / this.network.bytesPerSecond;
    const sent = Math.max(this.time[message], this.outputFree[from[message]]) + duration;
    const taken = Math.max(this.time[message], this.inputFree[to[message]]) + duration;
    this.outputFree[from[message]] = sent + this.network.gapSeconds;
    this.inputFree[to[message]] = taken + this.network.gapSeconds;
    this.time[message] = Math.max(sent, taken);
    this.state[message] |= UNDER_WAY;
    this.wake(from[message], message);
    this.wake(to[message], message);
  }

  private wake(member: number, message: number): void {
    if (this.awaited[member] !== message) return;
    this.awaited[member] = NO_MESSAGE;
    this.runnable.push(member);
  }
}
