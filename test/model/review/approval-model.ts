import type { Author } from 'nestjs-snapshots';
import type { Site } from '../site-model.js';

/** Something that a site says: that a row exists, as `Page 1`, or a value, as `Page 1: title = a`. */
export type Fact = string;

export const rowOf = (fact: Fact): string => fact.split(':')[0];
const fieldOf = (fact: Fact): string => fact.split(' = ')[0];

export const isPosition = (fact: Fact): boolean => fact.includes(': position');

export function factsOf(site: Site): Fact[] {
  return Object.entries(site).flatMap(([name, row]) => [
    name,
    ...Object.entries(row).map(([field, value]) => `${name}: ${field} = ${value}`),
  ]);
}

/** What a site says after a change, and did not say before. To take a row away adds nothing. */
export function newFacts(before: Site, after: Site): Fact[] {
  const known = new Set(factsOf(before));
  return factsOf(after).filter((fact) => !known.has(fact));
}

/** Each two blocks of one page, the upper one first. */
function pairsOf(site: Site): string[] {
  const blocks = Object.keys(site).filter((name) => name.startsWith('Block'));
  const isAbove = (one: Site[string], other: Site[string]) =>
    one.pageId === other.pageId && one.position < other.position;
  return blocks.flatMap((one) =>
    blocks.filter((other) => isAbove(site[one], site[other])).map((other) => `${one}/${other}`),
  );
}

const peopleOf = ({ id, onBehalfOf }: Author) => (onBehalfOf ? [id, onBehalfOf.id] : [id]);

export function shareSomebody(one: Author, other: Author): boolean {
  return peopleOf(one).some((id) => peopleOf(other).includes(id));
}

/** Who has written what in the draft. */
export class Writers {
  private readonly steps: { by: Author; facts: Fact[]; rows: string[] }[] = [];
  /** A text is typed once. It is its typist's work, whoever brings it back. */
  private readonly typists = new Map<string, Author>();

  type(by: Author, text: string): void {
    this.typists.set(text, by);
  }

  noteDraft(by: Author, before: Site, after: Site): void {
    const facts = newFacts(before, after);
    this.steps.push({ by, facts, rows: [...facts, ...newFacts(after, before)].map(rowOf) });
  }

  /** What has been live is nobody's pending work. */
  noteLive(live: Site): void {
    const facts = factsOf(live);
    for (const fact of facts) this.typists.delete(fact.split(' = ')[1]);
    for (const step of this.steps) step.facts = step.facts.filter((fact) => !facts.includes(fact));
  }

  hasSurelyWritten(author: Author, fact: Fact): boolean {
    const typist = this.typists.get(fact.split(' = ')[1]);
    if (typist && shareSomebody(typist, author)) return true;
    const steps = this.steps.filter(({ facts }) => facts.includes(fact));
    return steps.length > 0 && steps.every(({ by }) => shareSomebody(by, author));
  }

  hasTouched(author: Author, row: string): boolean {
    return this.steps.some(({ by, rows }) => rows.includes(row) && shareSomebody(by, author));
  }
}

interface Approval {
  batch: string;
  by: Author;
  preview: Site;
  /** What the reviewer saw, and has not been live since. */
  unused: Set<Fact>;
  /** Of those, the ones over which nothing has happened since, on live or in the batch. */
  fresh: Set<Fact>;
}

/** The approvals that stand. A fact needs them unused to go live, and must be let through if they are fresh. */
export class Approvals {
  private standing: Approval[] = [];

  constructor(private readonly required: number) {}

  give(batch: string, by: Author, seen: Fact[], preview: Site): void {
    this.standing = this.standing.filter((one) => one.batch !== batch || !shareSomebody(one.by, by));
    this.standing.push({ batch, by, preview, unused: new Set(seen), fresh: new Set(seen) });
  }

  end(batch: string): void {
    this.standing = this.standing.filter((one) => one.batch !== batch);
  }

  /** After a batch has got other members, its approvals hold only for the facts that it still has. */
  narrow(batch: string, facts: Fact[]): void {
    for (const { unused, fresh } of this.standing.filter((one) => one.batch === batch)) {
      for (const fact of unused) if (!facts.includes(fact)) unused.delete(fact);
      fresh.clear();
    }
  }

  /**
   * A batch is numbered anew around what was published after its approval. That is allowed, unless it gives two blocks
   * the order that neither live nor the reviewer had.
   */
  allowPositions(batch: string, before: Site, after: Site): boolean {
    const swapped = pairsOf(before).filter((pair) =>
      pairsOf(after).includes(pair.split('/').reverse().join('/')),
    );
    const agreeing = this.standing.filter(
      (one) => one.batch === batch && !pairsOf(one.preview).some((pair) => swapped.includes(pair)),
    );
    return agreeing.length >= this.required;
  }

  noteLive(before: Site, after: Site): void {
    const changed = [...newFacts(before, after), ...newFacts(after, before)].map(fieldOf);
    for (const { unused, fresh } of this.standing) {
      for (const fact of newFacts(before, after)) unused.delete(fact);
      for (const fact of fresh) if (changed.includes(fieldOf(fact))) fresh.delete(fact);
    }
  }

  /** The facts for which no batch, or not the given one, has enough approvals. */
  lacking(facts: Fact[], kind: 'unused' | 'fresh', batch?: string): Fact[] {
    const batches = batch ? [batch] : this.standing.map((one) => one.batch);
    const count = (id: string, fact: Fact) =>
      this.standing.filter((one) => one.batch === id && one[kind].has(fact)).length;
    return facts.filter((fact) => !batches.some((id) => count(id, fact) >= this.required));
  }
}
