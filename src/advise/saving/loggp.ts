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
 * A message queues at the sender's port, and then at the receiver's. That one serves messages in the order in which
 * they have both left and been asked for, so an early message of a later round does not hold up this round's.
 */
import { Flag } from '../../../schema/events.js';
import type { MemberIndex, MessageIndex, Seconds } from '../../../schema/units.js';
import type { Network } from '../machine/machine.js';
import { EarliestFirst } from './earliest-first.js';
import { Action, type Schedule } from './schedule.js';

const State = { Eager: 1, SendPosted: 2, ReceivePosted: 4, Queued: 8, Left: 16, Arrived: 32 } as const;
const NO_MESSAGE = -1;

export function simulate(schedule: Schedule, network: Network): Seconds {
  return new Simulation(schedule, network).run();
}

class Simulation {
  /** The actors take turns in the order of their clocks: first the members, and after them their sending ports. */
  private readonly clock: Float64Array;
  private readonly runnable: EarliestFirst;
  // By member.
  private readonly outputFree: Float64Array;
  private readonly inputFree: Float64Array;
  private readonly nextStep: Uint32Array;
  private readonly awaited: Int32Array;
  private readonly queueFirst: Int32Array;
  private readonly queueLast: Int32Array;
  // By message. `time` is that of its latest posting, then of its leaving, and at last of its passing both ports.
  private readonly state: Uint8Array;
  private readonly time: Float64Array;
  private readonly queueNext: Int32Array;

  private stalledSends: MessageIndex[] = [];

  constructor(
    private readonly schedule: Schedule,
    private readonly network: Network,
  ) {
    const { members, messages, start } = schedule;
    const none = (length: number) => new Int32Array(length).fill(NO_MESSAGE);
    this.clock = new Float64Array(2 * members);
    this.runnable = new EarliestFirst(this.clock);
    this.outputFree = new Float64Array(members);
    this.inputFree = new Float64Array(members);
    this.nextStep = start.slice();
    [this.awaited, this.queueFirst, this.queueLast] = [none(members), none(members), none(members)];
    this.state = new Uint8Array(messages.from.length);
    this.time = new Float64Array(messages.from.length);
    this.queueNext = none(messages.from.length);
    for (let message = 0; message < this.state.length; message++) {
      const flags = messages.send.flags[message];
      const isBuffered = messages.bytes[message] <= network.eagerBytes || flags & Flag.Buffered;
      if (isBuffered && !(flags & Flag.Synchronous)) this.state[message] = State.Eager;
    }
  }

  run(): Seconds {
    const { members, messages } = this.schedule;
    for (let member = 0; member < members; member++) this.runnable.push(member);
    while (this.runnable.size > 0) {
      while (this.runnable.size > 0) {
        const actor = this.runnable.pop();
        if (actor < members) this.advance(actor);
        else this.servePort(actor - members);
      }
      // The recorded run got past these sends, so its MPI buffered more than this network does.
      for (const message of this.stalledSends.filter((stalled) => !(this.state[stalled] & State.Queued))) {
        this.state[message] |= State.Eager;
        this.enqueue(message);
        this.wake(messages.from[message], message);
      }
      this.stalledSends = [];
    }
    return this.clock.subarray(0, members).reduce((latest, time) => Math.max(latest, time), 0);
  }

  /** Runs a member until it must wait, or must let an earlier actor go first. */
  private advance(member: MemberIndex): void {
    const { clock, nextStep, network, state } = this;
    const { start, steps } = this.schedule;
    for (; nextStep[member] < start[member + 1]; nextStep[member]++) {
      const message = steps[nextStep[member]] >>> 2;
      const action = steps[nextStep[member]] & 3;
      if (action === Action.PostSend || action === Action.PostReceive) {
        if (clock[member] > this.runnable.earliestTime) {
          this.runnable.push(member);
          return;
        }
        if (action === Action.PostSend) clock[member] += network.overheadSeconds;
        this.post(message, action === Action.PostSend ? State.SendPosted : State.ReceivePosted, clock[member]);
      } else if (action === Action.CompleteReceive || !(state[message] & State.Eager)) {
        if (!(state[message] & State.Arrived)) {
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

  private post(message: MessageIndex, end: number, now: Seconds): void {
    const { state } = this;
    state[message] |= end;
    const isEager = state[message] & State.Eager;
    if (isEager && end === State.ReceivePosted) {
      if (state[message] & State.Left) this.arrive(message);
      return;
    }
    this.time[message] = Math.max(this.time[message], now);
    if (isEager || state[message] === (State.SendPosted | State.ReceivePosted)) this.enqueue(message);
  }

  private enqueue(message: MessageIndex): void {
    const sender = this.schedule.messages.from[message];
    this.state[message] |= State.Queued;
    const handshake = this.state[message] & State.Eager ? 0 : this.network.handshakeSeconds;
    this.time[message] = Math.max(this.time[message] + handshake, this.outputFree[sender]);
    this.outputFree[sender] = this.time[message] + this.duration(message) + this.network.gapSeconds;
    if (this.queueFirst[sender] === NO_MESSAGE) this.putFirst(sender, message);
    else this.queueNext[this.queueLast[sender]] = message;
    this.queueLast[sender] = message;
  }

  private putFirst(sender: MemberIndex, message: MessageIndex): void {
    this.queueFirst[sender] = message;
    if (message === NO_MESSAGE) return;
    const port = this.schedule.members + sender;
    this.clock[port] = this.time[message];
    this.runnable.push(port);
  }

  private servePort(sender: MemberIndex): void {
    const message = this.queueFirst[sender];
    this.putFirst(sender, this.queueNext[message]);
    this.state[message] |= State.Left;
    if (this.state[message] & State.ReceivePosted) this.arrive(message);
  }

  private arrive(message: MessageIndex): void {
    const { from, to } = this.schedule.messages;
    this.time[message] = Math.max(this.time[message], this.inputFree[to[message]]) + this.duration(message);
    this.inputFree[to[message]] = this.time[message] + this.network.gapSeconds;
    this.state[message] |= State.Arrived;
    this.wake(from[message], message);
    this.wake(to[message], message);
  }

  private duration(message: MessageIndex): Seconds {
    return this.schedule.messages.bytes[message] / this.network.bytesPerSecond;
  }

  private wake(member: MemberIndex, message: MessageIndex): void {
    if (this.awaited[member] !== message) return;
    this.awaited[member] = NO_MESSAGE;
    this.runnable.push(member);
  }
}
