import { Injectable } from '@nestjs/common';
import { ContentModel, type RecordKey, type StoredSubject } from '../content/content-model.js';
import type { Subject } from '../content/record-ref.js';
import { Database } from '../database/database.js';
import type { Author, Pin } from '../database/scope.js';
import {
  type ComparedNode,
  GraphComparison,
  hasMoved,
  nodeId,
  targetOf,
} from '../ownership/graph-comparison.js';
import { ListSorter } from '../ownership/list-sorter.js';
import { pendingChanges } from '../status/pending-changes.js';
import { RevisionLoader } from '../revisions/revision-loader.js';
import { DRAFT, LIVE } from '../stages/pins.js';
import { ChangeAuthors } from './change-authors.js';
import type { Diff, DiffNode, DiffOptions } from './diff.js';
import { FieldComparer } from './field-changes.js';
import { ListChanges } from './list-changes.js';

type Tree = Map<ComparedNode, DiffNode>;

/** Compares a record's graph at two points. */
@Injectable()
export class Differ {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly loader: RevisionLoader,
    private readonly sorter: ListSorter,
  ) {}

  async diff(record: RecordKey, pins: [Pin, Pin], options: DiffOptions): Promise<Diff> {
    const comparison = await GraphComparison.read(this.database, record, pins, options);
    const { root } = comparison;
    if (!root) {
      const subject = { table: record.table.id, key: record.key, type: record.table.type, title: null };
      return { ...this.branch(subject, 'unchanged', null), isEmpty: true };
    }
    let lists = new ListChanges(await this.sorter.sortComparison(comparison, options));
    const authors = options.authors
      ? await ChangeAuthors.read(this.database, comparison.all.values(), pins[1], options)
      : undefined;
    let tree = this.grow(comparison, root, lists, authors);
    // New numbers in the same order are still a change. Where there is no other, they are shown as fields.
    if (lists.hidesChanges && ![...tree.values()].some(hasOwnChange)) {
      lists = new ListChanges([]);
      tree = this.grow(comparison, root, lists, authors);
    }
    await this.addFields(tree, lists, options, authors);
    if (authors) addAuthors(tree, lists, authors);
    // Owners come before what they own, so in reverse each branch is pruned before its owner looks at it.
    for (const branch of [...tree.values()].reverse())
      branch.children = branch.children.filter(showsSomething);
    // A record that has moved away is shown here, but is a pending change of its new owner alone.
    const hasNothingPending =
      pins[0] === LIVE && pins[1] === DRAFT && pendingChanges(comparison).length === 0;
    return { ...tree.get(root)!, isEmpty: hasNothingPending || !showsSomething(tree.get(root)!) };
  }

  private grow(
    comparison: GraphComparison,
    root: ComparedNode,
    lists: ListChanges,
    authors?: ChangeAuthors,
  ): Tree {
    const tree: Tree = new Map([[root, this.branchOf(root, null, lists)]]);
    for (const side of ['after', 'before'] as const) {
      for (const [node, branch] of tree) {
        for (const edge of comparison.edges(node, side)) {
          const target = edge.node.isLink ? targetOf(edge) : undefined;
          if (target && (side === 'after' || (node.after.inGraph && !edge.node.after.exists))) {
            const { before, after } = edge.node;
            const change = !after.exists ? 'removed' : before.exists ? 'modified' : 'added';
            branch.links.push({
              relation: edge.property,
              change,
              target: this.model.subject(target),
              ...(authors && { author: authors.ofRow(edge.node) }),
            });
          }
          const beyond = edge.node.isLink
            ? comparison.edges(edge.node, side).filter((e) => e.property === edge.property)
            : [edge];
          for (const { node: owned, heldByOwned } of beyond) {
            // What left the graph and lives on unchanged is told by its link, or by its owner's field.
            const left = side === 'before' && owned.after.exists && !(heldByOwned && node.after.inGraph);
            if (tree.has(owned) || left) continue;
            tree.set(owned, this.branchOf(owned, edge.property, lists));
            branch.children.push(tree.get(owned)!);
          }
        }
      }
    }
    return tree;
  }

  private branchOf(node: ComparedNode, relation: string | null, lists: ListChanges): DiffNode {
    const { subject, before, after, columns } = node;
    if (!before.exists) return this.branch(subject, 'added', relation);
    if (!after.exists) return this.branch(subject, 'removed', relation);
    const reordering = lists.reorderingOf(node);
    if (hasMoved(node)) {
      const branch = { ...this.branch(subject, 'moved', relation), moved: this.changeOfOwner(node) };
      return reordering ? { ...branch, position: reordering.position } : branch;
    }
    if (!after.inGraph) return this.branch(subject, 'removed', relation);
    if (reordering) {
      const owner = this.model.subject(reordering.owner.subject);
      const moved = { from: owner, to: owner };
      return { ...this.branch(subject, 'moved', relation), moved, position: reordering.position };
    }
    const isModified = columns.some((column) => !lists.isOrderColumn(node, column));
    return this.branch(subject, isModified ? 'modified' : 'unchanged', relation);
  }

  private changeOfOwner({ before, after }: ComparedNode): DiffNode['moved'] {
    const onlyIn = (one: StoredSubject[] | null, other: StoredSubject[] | null): Subject | null => {
      const owner = one?.find((a) => !other?.some((b) => nodeId(a.table, a.key) === nodeId(b.table, b.key)));
      return owner ? this.model.subject(owner) : null;
    };
    return { from: onlyIn(before.holders, after.holders), to: onlyIn(after.holders, before.holders) };
  }

  private branch(subject: StoredSubject, change: DiffNode['change'], relation: string | null): DiffNode {
    return { ...this.model.subject(subject), change, relation, fields: [], links: [], children: [] };
  }

  private async addFields(
    tree: Tree,
    lists: ListChanges,
    options: DiffOptions,
    authors?: ChangeAuthors,
  ): Promise<void> {
    const changed = [...tree].filter(
      ([node, { change }]) => change !== 'unchanged' && !lists.isOnlyReordered(node),
    );
    const sides = changed.flatMap(([node]) =>
      [node.before, node.after].filter((side) => side.exists).map((side) => ({ node, side })),
    );
    const loaded = await this.loader.rows(
      sides.map(({ node, side }) => ({ ...node.subject, tick: side.tick! })),
      options,
    );
    const rows = new Map(sides.map(({ side }, index) => [side, loaded[index]]));
    const comparer = new FieldComparer(this.loader, options.words);
    for (const [node, branch] of changed) {
      branch.fields = await comparer.fields(
        this.model.table(node.subject.table)!,
        node.columns,
        [rows.get(node.before), rows.get(node.after)],
        (column) => lists.isOrderColumn(node, column),
        authors && ((column): Author | null => authors.ofField(node, column)),
      );
    }
  }
}

function addAuthors(tree: Tree, lists: ListChanges, authors: ChangeAuthors): void {
  for (const [node, branch] of tree) {
    if (branch.change === 'modified' || branch.change === 'unchanged') continue;
    if (!node.before.exists || !node.after.exists) branch.author = authors.ofRow(node);
    else if (branch.change === 'removed' || hasMoved(node)) branch.author = authors.ofOwner(node);
    else
      branch.author = authors.ofPosition(lists.reorderingOf(node)!.causes, lists.isOrderColumn.bind(lists));
  }
}

function hasOwnChange(branch: DiffNode): boolean {
  return branch.change !== 'unchanged' || branch.links.length > 0;
}

function showsSomething(branch: DiffNode): boolean {
  return hasOwnChange(branch) || branch.children.length > 0;
}
