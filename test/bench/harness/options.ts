import { parseArgs } from 'node:util';
import type { Scenario } from '../scenarios/scenario.js';

export interface Options {
  only: string[];
  scale: number;
  seed: number;
  peers: boolean;
}

/** Ends the process with the usage text on `--help` and on a flag it cannot use. */
export function parseOptions(args: string[], scenarios: Scenario[]): Options {
  if (args.includes('--help')) {
    console.log(usage(scenarios));
    process.exit(0);
  }
  try {
    return readFlags(args, scenarios);
  } catch (error) {
    console.error(`${(error as Error).message}\n\n${usage(scenarios)}`);
    process.exit(2);
  }
}

function readFlags(args: string[], scenarios: Scenario[]): Options {
  const names = scenarios.map(({ name }) => name);
  const { values } = parseArgs({
    args,
    options: {
      only: { type: 'string', multiple: true },
      scale: { type: 'string', default: '1' },
      seed: { type: 'string', default: '1' },
      'no-peers': { type: 'boolean', default: false },
    },
  });

  const only = values.only?.flatMap((list) => list.split(',')) ?? names;
  const unknown = only.find((name) => !names.includes(name));
  if (unknown !== undefined) throw new Error(`There is no scenario named "${unknown}".`);

  const scale = Number(values.scale);
  if (!Number.isFinite(scale) || scale < 0.01) {
    throw new Error(`--scale takes a number from 0.01 up, not "${values.scale}".`);
  }
  const seed = Number(values.seed);
  if (!Number.isInteger(seed)) throw new Error(`--seed takes an integer, not "${values.seed}".`);

  const peers = !values['no-peers'];
  const needsPeers = scenarios.find((s) => s.peers === 'required' && only.includes(s.name));
  if (values.only && needsPeers && !peers) {
    throw new Error(`The scenario "${needsPeers.name}" cannot run with --no-peers.`);
  }
  return { only, scale, seed, peers };
}

function usage(scenarios: Scenario[]): string {
  return [
    'Usage: npm run bench -- [flags]',
    '',
    '  --only <names>    run these scenarios, separated by commas',
    '  --scale <factor>  multiply the size of every site; below 1, make fewer calls too',
    '  --seed <integer>  choose another order of turns',
    '  --no-peers        neither install nor run typeorm-history and Payload',
    '',
    'Scenarios:',
    ...scenarios.map(({ name, title }) => `  ${name.padEnd(16)}  ${title}`),
  ].join('\n');
}
