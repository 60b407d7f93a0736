import type { Advice } from './advice.js';
import type { Survey } from './survey.js';

/** Under `strict` a plain view follows the stage, so there is nothing to say of it. */
export async function views({ tables, code, strict }: Survey): Promise<Advice[]> {
  const advice: Advice[] = [];
  for (const { schema, name, label } of tables.filter(({ isView }) => isView)) {
    const found = await code.ofView({ schema, name });
    if (!found || (strict && !found.isMaterialized)) continue;
    const message = found.isMaterialized
      ? `The materialized view ${label} ${found.reason}, so it holds the draft. ${refusal(strict)} ` +
        'If the public site reads it, make it a plain view.'
      : `The view ${label} ${found.reason}, so it shows the draft in a stage. Set strict: true, and it follows the stage.`;
    advice.push({ topic: 'view', subject: label, message });
  }
  return advice;
}

export async function functions({ query, code, strict }: Survey): Promise<Advice[]> {
  const routines = await query<{ schema: string; name: string; label: string }>(
    'SELECT * FROM snapshots.application_routines() ORDER BY label COLLATE "C"',
  );
  const advice: Advice[] = [];
  for (const { schema, name, label } of routines) {
    const reason = await code.ofFunction({ schema, name });
    if (reason === undefined) continue;
    const message =
      `The function ${label} ${reason}, and always works on the draft. ${refusal(strict)} ` +
      'If the public site calls it, put its query in the statement, or in a view.';
    advice.push({ topic: 'function', subject: label, message });
  }
  return advice;
}

function refusal(strict: boolean): string {
  return strict ? 'In a stage it is refused.' : 'With strict: true it is refused in a stage.';
}
