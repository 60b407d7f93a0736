import type { Code, ContentFinder } from './content-finder.js';
import type { Relation, SideEffect, Wanted } from './descriptions.js';
import { queriesIn } from './routine-queries.js';
import type { Routing } from './routing.js';
import { SharedColumns } from './shared-columns.js';
import { COMMANDS, type Name, type Statement, type Write } from './statement.js';

/** What decides which side effects a write has. */
type Change = Wanted & Pick<Write, 'commands' | 'update' | 'usesDefaults'>;

/**
 * Follows a write into the code that PostgreSQL runs with it: triggers, defaults, checks, rules and cascades. That
 * code cannot be routed. Each method returns a sentence on how it would reach the draft, or undefined if it would not.
 */
export class SideEffects {
  private readonly seen = new Set<string>();

  constructor(
    private readonly routing: Routing,
    private readonly finder: ContentFinder,
  ) {}

  async ofWrite(change: Change): Promise<string | undefined> {
    const { lookup, parser } = this.routing;
    await lookup.load({ relation: [change], sideEffects: [change] });
    const relation = lookup.relation(change);
    if (!relation) return undefined;

    for (const effect of lookup.sideEffects(change)) {
      if (!runsWith(effect, change, relation) || this.seen.has(effect.label)) continue;
      this.seen.add(effect.label);
      const reason = await this.ofEffect(effect, relation, change.path ?? null);
      if (reason) return reason;
    }
    // A write to a view goes on to its table.
    for (const { schema, name } of relation.view ? parser.parse(relation.view.definition).tables : []) {
      const reason = await this.ofWrite({ ...change, schema, name, update: undefined });
      if (reason) return reason;
    }
    return undefined;
  }

  async ofWritesIn(pieces: Code[]): Promise<string | undefined> {
    for (const code of pieces) {
      for (const name of code.writes) {
        const parsed = this.find(code, name, 'writes')?.map(([, write]) => write);
        for (const write of parsed ?? [{ commands: COMMANDS, usesDefaults: true }]) {
          const reason = await this.ofWrite({ ...write, ...name });
          if (reason) return reason;
        }
      }
    }
    return undefined;
  }

  private async ofEffect(
    effect: SideEffect,
    host: Relation,
    path: string | null,
  ): Promise<string | undefined> {
    const pieces = await this.finder.codeOf({ language: 'sql', body: effect.code, path, isImmutable: false });
    const isOfDraftRow = host.holdsContent && !this.routing.model.table(host.tableId!)?.isOpenLink;
    // The triggers of a versioned table work on its draft. That does no harm while their results stay there.
    if (isOfDraftRow && !pieces.some((code) => this.mayWriteOutside(code))) return this.ofWritesIn(pieces);

    for (const code of pieces) {
      const takesDraftRow = isOfDraftRow && !this.sharedColumnsOf(host)?.sufficeForRow(code.text);
      const reason = takesDraftRow ? `uses the draft's row of ${host.name}` : await this.inCode(code);
      if (reason) return `${effect.label} ${code.way}${reason}`;
    }
    return this.ofWritesIn(pieces);
  }

  private mayWriteOutside({ writes, doubt }: Code): boolean {
    return (
      doubt !== undefined || writes.some((name) => this.routing.lookup.relation(name)?.holdsContent === false)
    );
  }

  /** A table that holds content may be used only as far as its shared columns suffice. */
  private async inCode(code: Code): Promise<string | undefined> {
    for (const name of [...code.reads, ...code.writes]) {
      const relation = this.routing.lookup.relation(name);
      const finding = await this.finder.inRead(relation);
      if (!finding) continue;
      const shared = this.sharedColumnsOf(relation!, name);
      const suffice = code.reads.includes(name)
        ? this.find(code, name, 'tables')?.every((place) => shared?.sufficeForRead(...place))
        : this.find(code, name, 'writes')?.every((place) => shared?.sufficeForWrite(...place));
      if (!suffice) return finding.reason;
    }
    return code.doubt;
  }

  private sharedColumnsOf(relation: Relation, name?: Wanted): SharedColumns | undefined {
    const { model, lookup } = this.routing;
    const table = model.table(relation.tableId!);
    return table && new SharedColumns(table, relation, lookup, name?.path);
  }

  /** Where the code's queries read or write a table. Undefined unless the parser has found each such place. */
  private find<List extends 'tables' | 'writes'>(
    code: Code,
    wanted: Name,
    list: List,
  ): (readonly [Statement, Statement[List][number]])[] | undefined {
    const isWanted = ({ schema, name }: Name): boolean => schema === wanted.schema && name === wanted.name;
    const places = queriesIn(code.text).flatMap((query) => {
      const statement = this.routing.parser.tryParse(query)?.statement;
      const all: Statement[List][number][] = statement?.[list] ?? [];
      return all.filter(isWanted).map((found) => [statement!, found] as const);
    });
    const mentions = (list === 'tables' ? code.reads : code.writes).filter(isWanted);
    return places.length === mentions.length ? places : undefined;
  }
}

function runsWith({ commands, columns }: SideEffect, change: Change, { isPartitioned }: Relation): boolean {
  const setsColumn =
    !change.update || columns.length === 0 || columns.some((name) => change.update!.assigned.includes(name));
  // A row that moves to another partition is deleted and inserted.
  const mayMoveRows = isPartitioned && change.commands.includes('UPDATE');
  return commands.some((command) => {
    if (command === 'DEFAULT') return change.usesDefaults && setsColumn;
    if (command === 'UPDATE') return change.commands.includes(command) && setsColumn;
    return change.commands.includes(command) || mayMoveRows;
  });
}
