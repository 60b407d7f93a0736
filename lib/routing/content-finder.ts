import type { Relation, Routine, Wanted } from './descriptions.js';
import type { Lookup } from './lookup.js';
import type { Parser } from './parser.js';
import { readBody, type RoutineBody } from './routine-body.js';
import type { Name } from './statement.js';

/** Functions of PostgreSQL and of its extensions that take a query, or a table's name, as a value. */
const RUNS_GIVEN_SQL =
  /^((query|table|cursor|schema|database)_to_xml(_and_xmlschema)?|ts_stat|ts_rewrite|crosstab\d?|connectby|dblink(_exec|_open|_send_query)?|xpath_table)$/;

/** How something reaches the draft, in words that follow its name: "reads the versioned table page". */
export interface Finding {
  reason: string;
  isWrite: boolean;
}

/** The code of one function or block. Its tables have been looked up. */
export interface Code {
  text: string;
  /** The calls that lead to it, in words: "calls total, which ". */
  way: string;
  reads: Wanted[];
  writes: Wanted[];
  /** Why it cannot be told what else it reads. */
  doubt?: string;
}

type Runnable = Omit<Routine, 'name'>;

/** Tells whether a view or a function reaches versioned content, at any depth. It serves one statement. */
export class ContentFinder {
  /** The views that are being looked into. A function of one may read the view again. */
  private readonly openViews = new Set<number>();

  constructor(
    private readonly lookup: Lookup,
    private readonly parser: Parser,
    /** Whether a versioned table itself holds the point that is read, so that a function may read it. */
    private readonly holdsPoint: (relation: Relation) => boolean = () => false,
  ) {}

  async inRelation(relation: Relation | null): Promise<Finding | undefined> {
    if (relation?.holdsContent)
      return { reason: `reads the versioned table ${relation.name}`, isWrite: false };
    if (!relation?.view || this.openViews.has(relation.oid)) return undefined;

    const { tables, calls } = this.parser.parse(relation.view.definition);
    await this.lookup.load({ relation: tables, routines: calls });
    this.openViews.add(relation.oid);
    try {
      for (const table of tables) {
        const finding = await this.inRelation(this.lookup.relation(table));
        if (finding) return finding;
      }
      for (const call of calls) {
        const finding = await this.inCode(await this.codeOfCall(call, null, `calls ${call.name}, which `));
        if (finding) return finding;
      }
      return undefined;
    } finally {
      this.openViews.delete(relation.oid);
    }
  }

  async inCode(pieces: Code[]): Promise<Finding | undefined> {
    for (const { way, writes } of pieces) {
      for (const relation of writes.map((name) => this.lookup.relation(name))) {
        if (await this.inRelation(relation))
          return { reason: `${way}writes the versioned content of ${relation!.name}`, isWrite: true };
      }
    }
    for (const { way, reads, doubt } of pieces) {
      for (const relation of reads.map((name) => this.lookup.relation(name))) {
        const finding = await this.inRead(relation);
        if (finding) return { ...finding, reason: way + finding.reason };
      }
      if (doubt) return { reason: way + doubt, isWrite: false };
    }
    return undefined;
  }

  /** For a table or a view that a function reads as it is. */
  async inRead(relation: Relation | null): Promise<Finding | undefined> {
    return relation && this.holdsPoint(relation) ? undefined : this.inRelation(relation);
  }

  /** All the code that a call may run. */
  async codeOfCall(
    call: Name,
    path: string | null = null,
    way = '',
    seen = new Set<string>(),
  ): Promise<Code[]> {
    if (RUNS_GIVEN_SQL.test(call.name))
      return [{ text: '', way, reads: [], writes: [], doubt: 'runs SQL that it is given as a value' }];
    await this.lookup.load({ routines: [call] });
    const pieces: Code[] = [];
    for (const routine of this.lookup.routines(call))
      pieces.push(...(await this.codeOf({ ...routine, path: routine.path ?? path }, way, seen)));
    return pieces;
  }

  /** The routine's own code, and that of all that it calls. */
  async codeOf(routine: Runnable, way = '', seen = new Set<string>()): Promise<Code[]> {
    const { language, body: text, path } = routine;
    if (seen.has(`${path} ${text}`)) return [];
    seen.add(`${path} ${text}`);
    if (language !== 'sql' && language !== 'plpgsql') {
      // By declaring a function immutable, its author says that it reads no table.
      const doubt = routine.isImmutable ? undefined : mayRead(`is written in ${language}`);
      return [{ text: '', way, reads: [], writes: [], doubt }];
    }

    const body = readBody(text);
    const onPath = (name: Name): Wanted => ({ ...name, path });
    const [reads, writes] = [body.reads.map(onPath), body.writes.map(onPath)];
    await this.lookup.load({ relation: [...reads, ...writes], routines: [...body.calls, ...body.fields] });

    const pieces: Code[] = [{ text, way, reads, writes, doubt: doubtAbout(body, routine) }];
    const rowCalls = body.fields.filter((field) =>
      this.lookup.routines(field).some(({ takesRow }) => takesRow),
    );
    for (const call of [...body.calls, ...rowCalls])
      pieces.push(...(await this.codeOfCall(call, path, `${way}calls ${call.name}, which `, seen)));
    return pieces;
  }
}

function doubtAbout(body: RoutineBody, { isImmutable }: Runnable): string | undefined {
  if (body.movesPath) return mayRead('sets the search_path and names a table without its schema');
  const isTrusted = isImmutable && body.buildsOnlyValues;
  return body.isOpaque && !isTrusted ? mayRead('builds SQL as it runs') : undefined;
}

function mayRead(cause: string): string {
  return `${cause}, so it may read versioned tables`;
}
