import { contents, contentsThroughCopies, reachesEveryone } from '../scene/contents.js';
import { isComplete, isInLockstep, isRing, spreadingTree, starters, walksThroughArray } from '../scene/graph.js';
import {
  agreements,
  goesOnAfterwards,
  isClosed,
  type Knowledge,
  knowledge,
  knowledgeInExchanges,
  phases,
} from '../scene/knowledge.js';
import { fitOperators, isConfirmed, type Step } from '../scene/operators.js';
import { type Message, ofGraph, type Scene } from '../scene/scene.js';
import { passingSteps, pieceSteps, runningSteps } from '../scene/steps.js';
import { isBlank, isPlain } from '../slab/payload.js';
import { adjacentMessage } from '../slab/slab.js';
import { allEqual, greatest, sum } from '../util/lists.js';
import { ALL_EQUAL, type Details, type Judge, read } from './reading.js';

/** Before: each member has an operand of one size. After: all have heard from all, and hold the same result. */
export const judgeAllreduce: Judge = (scene) => {
  if (!scene.hasData || !scene.view(isClosed)) return null;
  const { type } = scene.slab.events;
  const { types } = scene.slab.program.tables;
  const elementOf = ({ send }: Message) => types[type[send]]?.element;
  // A program's own broadcast routine often takes bytes.
  const isTyped = (message: Message) => elementOf(message) !== 'MPI_BYTE' || !scene.view(spreadsFromRoot);
  if (!allEqual(scene.messages.filter(isTyped), elementOf)) return null;
  const judgeUncut = scene.hasOneSize ? judgeWhole : judgeRecords;
  return (goesOnAfterwards(scene) ? null : judgeUncut(scene)) ?? judgePieces(scene);
};

const AGREE = 'Ranks that have heard from the same ranks send the same data.';
const HEARD = 'After messages of one size, every rank has heard from all the others.';

const LOCKSTEP = 'At each step all ranks send the same data, as they would in a shift of a counter.';
const MAY_SCAN =
  'On the way, each rank learns the result of the ranks below it. If it uses that, it needs a scan as well.';
const OTHER_ARRAY =
  'The pieces spread from other memory than was combined. If they are other data, these are a reduce-scatter and an allgather.';

const spreadsFromRoot = ofGraph((scene) => Boolean(scene.view(phases)?.spread.view(spreadingTree)));

/** One result takes one message from each member. More give the others results of their own, as in a scan. */
const collectsMoreThanItSpreads = ofGraph((scene) => {
  const { collect, spread } = scene.view(phases) ?? {};
  return spread?.view(starters).length === 1 && (collect?.messages.length ?? 0) > scene.size;
});

const collectsInRankOrder = ofGraph(
  (scene) => scene.view(phases)?.collect.messages.every(({ from, to }) => to === from + 1) ?? false,
);

/** Every message is a whole partial result. */
function judgeWhole(scene: Scene) {
  if (scene.hasOneValue) return read(scene, 'MPI_Allreduce', 'mute', { unverified: [ALL_EQUAL] });
  if (scene.view(collectsMoreThanItSpreads) || walksThroughArray(scene, 'send')) return null;
  if (isInLockstep(scene)) return read(scene, 'MPI_Allreduce', 'mute', { unverified: [LOCKSTEP] });
  const conclude = (details: Details) =>
    read(
      scene,
      'MPI_Allreduce',
      'likely',
      scene.view(collectsInRankOrder) ? { ...details, unverified: [MAY_SCAN], alternatives: ['MPI_Scan'] } : details,
    );
  const attempt = (known: Knowledge, stepsOf: (scene: Scene, known: Knowledge) => Step[]) => ({
    known,
    operators: fitOperators(scene, stepsOf(scene, known)),
  });
  const first = attempt(scene.view(knowledge), runningSteps);
  const tried = [first];
  // Where one result spreads from a root, an answer to the last operand is no exchange.
  const mayExchange = () => scene.view(knowledgeInExchanges).crossed.size > 0 && !scene.view(spreadsFromRoot);
  if (isRing(scene) ? !isConfirmed(first.operators) : mayExchange())
    tried.push(
      isRing(scene) ? attempt(first.known, passingSteps) : attempt(scene.view(knowledgeInExchanges), runningSteps),
    );
  const confirmed = tried.findLast(({ operators }) => isConfirmed(operators));
  if (confirmed) return conclude({ verified: [HEARD], operators: confirmed.operators, isTight: true });

  const { collect, spread } = scene.view(phases) ?? {};
  if (collect && spread?.hasOneValue) {
    if (isPipeline(collect) || collect.messages.length > scene.size || !isAnswer(collect, spread)) return null;
    const { operators } = first;
    // One value that goes from rank to rank is a broadcast of its own.
    if (collect.hasOneValue && collect.view(starters).length === 1) return null;
    if (collect.hasOneValue && !isSumOfEquals(collect, spread)) {
      return read(scene, 'MPI_Allreduce', 'mute', { operators, unverified: [ALL_EQUAL] });
    }
    const verified = [
      'One rank hears from all the others, and CRCs show that all get the same answer, of the same size.',
    ];
    return conclude({ verified, operators });
  }
  const agreed = tried.find(({ known }) => resultsAgree(scene, known));
  if (!agreed) {
    const { operators } = tried.find((own) => own.operators.tests > 0 && own.operators.fits !== 0) ?? {};
    const unverified = ['No rank is seen to take over the result of another.'];
    return operators ? read(scene, 'MPI_Allreduce', 'mute', { operators, unverified }) : null;
  }
  const verified = [HEARD, AGREE];
  return read(scene, 'MPI_Allreduce', 'likely', { verified, operators: agreed.operators });
}

/** An operator of the program's own may work on records of varying length, but never on ever longer ones. */
function judgeRecords(scene: Scene) {
  const known = scene.view(knowledge);
  const operands = scene.messages.filter(({ index, from }) => known.carried[index] === known.own[from]);
  const longest = (messages: Message[]) => greatest(messages, ({ bytes }) => bytes);
  if (longest(scene.messages) > longest(operands) || !resultsAgree(scene, known)) return null;
  return read(scene, 'MPI_Allreduce', 'likely', {
    verified: ['Every rank hears from all the others.', AGREE],
    unverified: ['The messages differ in size, so it takes an operator of your own, on records of the largest size.'],
  });
}

/** The broadcast comes straight after the last operand, or into the operands' own place. Otherwise it may be any other. */
function isAnswer(collect: Scene, spread: Scene): boolean {
  const { slab } = collect;
  const [first] = spread.messages;
  if (adjacentMessage(slab, first.send, -1) === collect.received[first.from].at(-1)?.receive) return true;
  const { address } = slab.events;
  return spread.messages.some(({ to, receive }) =>
    collect.sent[to].some(({ send }) => address[send] === address[receive]),
  );
}

/** A chain that changes an array in place has no second operand to combine it with. */
function isPipeline(collect: Scene): boolean {
  const { address } = collect.slab.events;
  if (collect.isScalar || collect.received.some((messages) => messages.length > 1)) return false;
  return collect.sent.every(([sent], member) => {
    const [received] = collect.received[member];
    return !sent || !received || address[sent.send] === address[received.receive];
  });
}

/** Equal operands look like signs of readiness, unless they are arrays or the answer is a multiple of them. */
function isSumOfEquals(collect: Scene, spread: Scene): boolean {
  const { events } = collect.slab;
  const [operand, answer] = [collect.messages[0].send, spread.messages[0].send];
  if (isBlank(events, operand)) return false;
  return (
    !collect.isScalar ||
    events.headHigh[operand] !== 0 ||
    events.headLow[answer] === collect.size * events.headLow[operand]
  );
}

/** The faces of a halo agree too where the field is flat, but they leave from a different place for each neighbour. */
function resultsAgree(scene: Scene, known: Knowledge): boolean {
  const { events } = scene.slab;
  if (scene.view(starters).length < 2) return false;
  const tells = (send: number) => (scene.isScalar ? !isBlank(events, send) : !isPlain(events, send));
  const agreeing = agreements(scene, known)?.filter(({ index, from }) => known.carried[index] !== known.own[from]);
  if (!agreeing?.some(({ send }) => tells(send))) return false;
  return scene.isScalar || scene.sent.every((messages) => scene.addressesIn(messages, 'send') === 1);
}

/** Each piece of the vector is first combined on one member, and then passed to all. */
function judgePieces(scene: Scene) {
  const { collect, spread } = scene.view(phases) ?? {};
  if (!collect || !spread || !combines(collect)) return null;
  if (spread.hasOneValue && !walksThroughArray(spread, 'receive')) return null;
  const results = [contents, contentsThroughCopies]
    .map((view) => spread.view(view))
    .find((traced) => reachesEveryone(spread, traced));
  if (!results || results.pieces.filter((own) => own.length > 0).length < 2) return null;
  const bytes = sum(results.pieces.flat(), (piece) => piece.bytes);
  const handsOnTheRest = (member: number) => {
    const handed = sum(collect.sent[member], (message) => message.bytes);
    const kept = sum(results.pieces[member], (piece) => piece.bytes);
    return handed <= bytes && Math.abs(bytes - handed - kept) <= Math.max(kept, bytes / scene.size) / 2;
  };
  if (!scene.members.every(handsOnTheRest)) return null;
  const isInPlace = sharesMemory(collect, spread);
  // A transpose may happen to precede an allgather. In an allreduce, the results replace the operands.
  if (isComplete(collect) && !isInPlace && collect.addressesIn(collect.received[0], 'receive') !== 1) return null;
  return read(scene, 'MPI_Allreduce', 'likely', {
    bytes,
    verified: ['Each piece of a vector is collected on one rank, and CRCs follow it from there to all the others.'],
    unverified: isInPlace ? [] : [OTHER_ARRAY],
    alternatives: isInPlace ? [] : ['MPI_Reduce_scatter'],
    operators: fitOperators(collect, pieceSteps(collect)),
    isTight: true,
  });
}

/** Most messages hold new data, where an allgather's pass on the same. */
function combines(collect: Scene): boolean {
  const { pieces } = collect.view(contentsThroughCopies);
  return 4 * pieces.flat().length > 3 * collect.messages.filter(({ bytes }) => bytes > 0).length;
}

function sharesMemory(collect: Scene, spread: Scene): boolean {
  const { address } = collect.slab.events;
  const operands = new Set(collect.sent[0].map(({ send }) => address[send]));
  return spread.received[0].some(({ receive }) => operands.has(address[receive]));
}
