import type { Database, ManagerOption } from '../database/database.js';
import type { Author, Pin } from '../database/scope.js';
import { toJsonb } from '../database/stored-text.js';
import { type ComparedNode, differs } from '../ownership/graph-comparison.js';

interface LastChange {
  /** Empty for the life of the record. */
  column: string;
  namesOwner: boolean;
  author: Author | null;
  node: ComparedNode;
}

/** Who last made each change of a comparison, in the draft, up to its later point. */
export class ChangeAuthors {
  private readonly byNode = new Map<ComparedNode, LastChange[]>();

  /** The newest change comes first. */
  private constructor(private readonly changes: LastChange[]) {
    for (const change of changes) {
      if (!this.byNode.has(change.node)) this.byNode.set(change.node, []);
      this.byNode.get(change.node)!.push(change);
    }
  }

  static async read(
    database: Database,
    compared: Iterable<ComparedNode>,
    to: Pin,
    options: ManagerOption,
  ): Promise<ChangeAuthors> {
    const nodes = [...compared].filter(differs);
    if (nodes.length === 0) return new ChangeAuthors([]);
    const wanted = nodes.map(({ subject: { table, key }, before, after, columns }, index) => {
      const names = before.exists && after.exists ? columns : null;
      return { index, table, key, tick: after.tick, names };
    });
    const rows = await database.query<Omit<LastChange, 'node'> & { index: number }>(
      `SELECT wanted.index, change.name AS column, change.author,
         snapshots.names_owner(wanted.table, change.name) AS "namesOwner"
       FROM jsonb_to_recordset($1) wanted(index integer, "table" integer, key text, tick bigint, names text[]),
         snapshots.last_changes(wanted.table, wanted.key, wanted.tick, $2, wanted.names) change
       ORDER BY change.tick DESC`,
      [toJsonb(wanted), to.cut],
      options,
    );
    return new ChangeAuthors(rows.map(({ index, ...change }) => ({ ...change, node: nodes[index] })));
  }

  /** The fields of a deleted record went with it. */
  ofField(node: ComparedNode, column: string): Author | null {
    return node.after.exists ? this.last(node, (change) => change.column === column) : this.ofRow(node);
  }

  /** Who made or deleted a record or a link. For one that is there at both points, who last changed it. */
  ofRow(node: ComparedNode): Author | null {
    return this.last(node, ({ column }) => column === '' || (node.before.exists && node.after.exists));
  }

  /** Who gave a record another owner, or took it from its owner. */
  ofOwner(node: ComparedNode): Author | null {
    return this.last(node, ({ namesOwner }) => namesOwner);
  }

  /** Who last changed the position of one of these records. */
  ofPosition(
    nodes: ComparedNode[],
    isPosition: (node: ComparedNode, column: string) => boolean,
  ): Author | null {
    if (nodes.length === 1) return this.last(nodes[0], ({ node, column }) => isPosition(node, column));
    const members = new Set(nodes);
    return (
      this.changes.find(({ node, column }) => members.has(node) && isPosition(node, column))?.author ?? null
    );
  }

  private last(node: ComparedNode, isMeant: (change: LastChange) => boolean): Author | null {
    return this.byNode.get(node)?.find(isMeant)?.author ?? null;
  }
}
