import type { EntityMetadata } from 'typeorm';
import { type OwnershipConfig, refuseModel, type TableConfig, type Tables } from './table-config.js';

/** Follows a `title` option such as `translations.name` through owned relations, to a column. */
export function readTitleSource(owner: TableConfig, title: string, tables: Tables): TableConfig['titleFrom'] {
  const refuse = (problem: string): never =>
    refuseModel(`The title option of ${owner.type} is "${title}", but ${problem}`);
  const targetOf = ({ name, schema }: OwnershipConfig): [EntityMetadata, TableConfig] =>
    [...tables].find(([, table]) => table.name === name && table.schema === schema)!;

  const path: string[] = [];
  let [table, rest] = [owner, title];
  for (;;) {
    const step = table.owns.find(({ property }) => rest.startsWith(`${property}.`));
    if (!step) {
      refuse(
        `"${rest}" is no column of ${table.type}, and begins with no relation that it owns. Correct it, or add @Owns().`,
      );
    }
    const { property } = step!;
    let [metadata, target] = targetOf(step!);
    path.push(property);
    if (target.isLink) {
      const beyondLink = target.owns.find((owned) => owned.property === property);
      if (!beyondLink) refuse(`${table.type} does not own ${property}. Mark it @Owns().`);
      [metadata, target] = targetOf(beyondLink!);
      path.push(property);
    }
    [table, rest] = [target, rest.slice(property.length + 1)];

    const column = metadata.columns.find((found) => found.propertyPath === rest && !found.isVirtualProperty);
    if (!column) continue;
    if (table.excluded.includes(column.databaseName)) {
      refuse(`${table.type}.${rest} is excluded, so it is never stored. Name another property.`);
    }
    return { path, column: column.databaseName };
  }
}
