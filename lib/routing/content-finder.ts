import type { Relation, Routine, Wanted } from './descriptions.js';
import type { Lookup } from './lookup.js';
import type { Parser } from './parser.js';
import { readBody } from './routine-body.js';
import type { Name, Statement } from './statement.js';

/** Functions of PostgreSQL and of its extensions that take a query, or a table's name, as a value. */
const RUNS_GIVEN_SQL =
  /^((query|table|cursor|schema|database)_to_xml(_and_xmlschema)?|ts_stat|ts_rewrite|crosstab\d?|connectby|dblink(_exec|_open|_send_query)?|xpath_table)$/;

/** How something reaches the draft, in words that follow its name: "reads the versioned table page". */
export interface Finding {
  reason: string;
  isWrite: boolean;
}

interface Names {
  reads: Name[];
  writes: Name[];
  calls: Name[];
  fields?: Name[];
}

/** Tells whether a view or a function reaches versioned content, at any depth. It serves one statement. */
export class ContentFinder {
  constructor(
    private readonly lookup: Lookup,
    private readonly parser: Parser,
    private readonly isExact: boolean,
  ) {}

  async inRelation(relation: Relation | null, seen = new Set<unknown>()): Promise<Finding | undefined> {
    if (relation?.holdsContent)
      return { reason: `reads the versioned table ${relation.name}`, isWrite: false };
    if (!relation?.view || seen.has(relation.oid)) return undefined;
    seen.add(relation.oid);
    return this.inNames(namesOf(this.parser.parse(relation.view.definition)), null, seen);
  }

  /** The routines of the call must have been loaded. */
  async inCall(
    call: Wanted,
    path: string | null = null,
    seen = new Set<unknown>(),
  ): Promise<Finding | undefined> {
    if (RUNS_GIVEN_SQL.test(call.name))
      return { reason: 'runs SQL that it is given as a value', isWrite: false };
    for (const routine of this.lookup.routines(call)) {
      const finding = await this.inRoutine({ ...routine, path: routine.path ?? path }, seen);
      if (finding) return finding;
    }
    return undefined;
  }

  async inRoutine(routine: Omit<Routine, 'name'>, seen = new Set<unknown>()): Promise<Finding | undefined> {
    const { language, body, path, isImmutable } = routine;
    if (seen.has(`${path} ${body}`)) return undefined;
    seen.add(`${path} ${body}`);

    const names = language === 'sql' || language === 'plpgsql' ? readBody(body) : undefined;
    const finding = names && (await this.inNames(names, path, seen));
    // By declaring a function immutable, its author says that it reads no table.
    if (finding || isImmutable || names?.isOpaque === false) return finding;
    const cause = names ? 'builds SQL as it runs' : `is written in ${language}`;
    return { reason: `${cause}, so it may read versioned tables`, isWrite: false };
  }

  private async inNames(
    { reads, writes, calls, fields = [] }: Names,
    path: string | null,
    seen: Set<unknown>,
  ): Promise<Finding | undefined> {
    const onPath = ({ schema, name }: Name): Wanted => ({ schema, name, path });
    await this.lookup.load([...writes, ...reads].map(onPath), [...calls, ...fields], this.isExact);
    for (const name of writes) {
      const relation = this.lookup.relation(onPath(name));
      if (await this.inRelation(relation, seen)) {
        return { reason: `writes the versioned content of ${relation!.name}`, isWrite: true };
      }
    }
    for (const name of reads) {
      const finding = await this.inRelation(this.lookup.relation(onPath(name)), seen);
      if (finding) return finding;
    }
    const rowCalls = fields.filter((field) => this.lookup.routines(field).some(({ takesRow }) => takesRow));
    for (const call of [...calls, ...rowCalls]) {
      const finding = await this.inCall(call, path, seen);
      if (finding) return { ...finding, reason: `calls ${call.name}, which ${finding.reason}` };
    }
    return undefined;
  }
}

export function mayReachContent(call: Name, lookup: Lookup): boolean {
  return lookup.routines(call).length > 0 || RUNS_GIVEN_SQL.test(call.name);
}

function namesOf({ tables, writes, calls }: Statement): Names {
  return { reads: tables, writes, calls };
}
