import type { Database, ManagerOption } from '../database/database.js';
import type { Problem } from './problem.js';

export const SEALS_OFF = 'Triggers on the tables of the history itself are missing or disabled.';

export function installationProblem(message: string): Problem {
  const kind = message.startsWith('Triggers') ? 'triggers' : 'drift';
  return { kind, type: null, count: 0, keys: [], message };
}

/** The checks are functions in the database, which may not have been installed yet. */
export function hasFunction(database: Database, name: string, options: ManagerOption): Promise<boolean> {
  return database.value(`to_regproc('${name}') IS NOT NULL`, [], options);
}

export async function sealProblems(database: Database, options: ManagerOption): Promise<Problem[]> {
  const areOn = await database.value<boolean>('snapshots.own_triggers_are_on()', [], options);
  return areOn ? [] : [installationProblem(SEALS_OFF)];
}
