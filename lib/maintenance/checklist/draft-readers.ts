import type { Advice } from './advice.js';
import type { Survey } from './survey.js';

/** A plain view follows the stage, so there is nothing to say of it. */
export async function views({ tables, lookup, finder }: Survey): Promise<Advice[]> {
  const advice: Advice[] = [];
  for (const { schema, name, label } of tables.filter(({ isView }) => isView)) {
    await lookup.load({ relation: [{ schema, name }] });
    const relation = lookup.relation({ schema, name });
    const found = relation?.view?.isMaterialized && (await finder.inRelation(relation));
    if (!found) continue;
    const message =
      `The materialized view ${label} ${found.reason}, so it holds the draft, and cannot be read in a stage. ` +
      'If the public site reads it, make it a plain view.';
    advice.push({ topic: 'view', subject: label, message });
  }
  return advice;
}

export async function functions({ query, finder }: Survey): Promise<Advice[]> {
  const routines = await query<{ schema: string; name: string; label: string }>(
    'SELECT * FROM snapshots.application_routines() ORDER BY label COLLATE "C"',
  );
  const advice: Advice[] = [];
  for (const { schema, name, label } of routines) {
    const found = await finder.inCode(await finder.codeOfCall({ schema, name }));
    if (!found) continue;
    const message =
      `The function ${label} ${found.reason}, so it works on the draft, and cannot be called in a stage. ` +
      'If the public site calls it, put its query in the statement, or in a view.';
    advice.push({ topic: 'function', subject: label, message });
  }
  return advice;
}
