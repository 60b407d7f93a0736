interface Violation {
  schema?: string;
  table?: string;
  detail?: string;
}

/** NOT NULL and CHECK. */
export const ROW_VIOLATIONS = ['23502', '23514'];

/** With such a violation, PostgreSQL lists the whole row. For a counter that is written on live, that is the draft's. */
export function hideFailingRow(
  error: unknown,
  tables: readonly { schemaName: string; tableName: string }[],
): void {
  const { driverError } = error as { driverError: Violation };
  const { schema, table } = driverError;
  if (!tables.some(({ schemaName, tableName }) => schemaName === schema && tableName === table)) return;
  // TypeORM copies the fields of the driver's error to its own.
  for (const holder of [error as Violation, driverError]) holder.detail = undefined;
}
