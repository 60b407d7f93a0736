const DENIED = /^permission denied for (table|view|sequence|schema) (\S+)$/;

/** Adds the way out to PostgreSQL's refusal of one of the module's own objects. The error stays what it is. */
export function explainDenial(error: Error, schema: string, isOwnStatement: boolean): void {
  const [, kind, name] = DENIED.exec(error.message) ?? [];
  const isOwnSchema = kind === 'schema' && (name === schema || name.startsWith(`${schema}_`));
  if (!kind || !(isOwnStatement || isOwnSchema)) return;
  error.message +=
    '. A role needs "nestjs-snapshots install --grant" for the history and the past, or "--grant-live" for live alone.';
}
