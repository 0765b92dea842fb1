import type { CheckReport, Party, Problem } from '../../schema/check.js';
import { examinedSentence, lineLabel, rankList } from '../check/wording.js';
import { Budget, clip } from './budget.js';
import type { PageCheck, PageParty, PageProblem } from './data.js';

const MAX_CALLERS = 2;

/** Ranks and stacks are put into words here, since either list can be very long. */
function partyOf({ ranks, value, stack, code }: Party): PageParty {
  const places = stack.slice(0, 1 + MAX_CALLERS).map((line) => clip(lineLabel(line)));
  return { ranks: rankList(ranks), value: clip(value), places, code };
}

function problemOf({ rule, ranks, message, occurrences, actual, expected }: Problem): PageProblem {
  return {
    rule,
    ranks: rankList(ranks),
    message: clip(message, 2000),
    occurrences,
    actual: actual.map(partyOf),
    expected: expected.map(partyOf),
  };
}

export function pageCheckOf(check: CheckReport, room: { problems: number; waiting: number }): PageCheck {
  return {
    problems: new Budget(room.problems).list(check.problems, problemOf),
    consequences: check.consequences,
    waiting: new Budget(room.waiting).list(check.waiting, partyOf),
    examined: examinedSentence(check.examined),
  };
}
