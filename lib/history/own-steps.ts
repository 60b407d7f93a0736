import type { Joined } from './joined-edits.js';
import type { EditMoment } from './moment-finder.js';

type Revisions = EditMoment['revisions'];
export type Step = Joined & EditMoment;
/** For each step, those of its revisions that it made inside the record's graph. */
export type Probe = (steps: Step[]) => Promise<Revisions[]>;

const STEPS_AT_ONCE = 40;

/**
 * Takes from each step what it wrote outside the graph, such as an edit to a block that has moved to another page.
 * That must neither be part of a run nor end one. A step may be left with no revisions.
 */
export async function* ownSteps(
  moments: AsyncIterable<Joined>,
  isInDoubt: (step: Step) => boolean,
  probe: Probe,
): AsyncGenerator<Joined> {
  let waiting: Step[] = [];
  const narrowed = async (): Promise<Step[]> => {
    const inside = await revisionsInside(waiting.filter(isInDoubt), probe);
    const steps = waiting.map((step) => ({ ...step, revisions: inside.get(step) ?? step.revisions }));
    waiting = [];
    return steps;
  };

  for await (const moment of moments) {
    if (moment.kind === 'edit') waiting.push(moment);
    if (moment.kind !== 'edit' || waiting.length === STEPS_AT_ONCE) yield* await narrowed();
    if (moment.kind !== 'edit') yield moment;
  }
  yield* await narrowed();
}

/** Autosave writes the same records again and again. If the first and the last such step are inside, all count so. */
async function revisionsInside(steps: Step[], probe: Probe): Promise<Map<Step, Revisions>> {
  const inside = new Map<Step, Revisions>();
  const ask = async (asked: Step[]): Promise<void> => {
    const answers = asked.length > 0 ? await probe(asked) : [];
    asked.forEach((step, place) => inside.set(step, answers[place]));
  };
  const isWhole = (step: Step): boolean => inside.get(step)?.length === step.revisions.length;
  const endsOf = (group: Step[]): Step[] => [...new Set([group[0], group.at(-1)!])];

  const groups = groupsOf(steps);
  await ask(groups.flatMap(endsOf));
  await ask(groups.filter((group) => !endsOf(group).every(isWhole)).flatMap((group) => group.slice(1, -1)));
  return inside;
}

function groupsOf(steps: Step[]): Step[][] {
  const groups = new Map<string, Step[]>();
  for (const step of steps) {
    const records = JSON.stringify(step.revisions.map(([table, key]) => [table, key]));
    groups.set(records, [...(groups.get(records) ?? []), step]);
  }
  return [...groups.values()];
}
