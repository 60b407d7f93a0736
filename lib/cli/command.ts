import type { Project } from './project.js';
import type { Terminal } from './terminal.js';

export const EXIT = { done: 0, failed: 1, usage: 2, problems: 3 } as const;

export interface Option {
  help: string;
  /** What its value is called. Without it, the option is a switch. */
  value?: string;
  short?: string;
  multiple?: boolean;
}

export interface Arguments {
  values: Record<string, string | boolean | (string | boolean)[] | undefined>;
  positionals: string[];
}

export interface Outcome {
  text: string;
  json: object;
  exit?: number;
}

export interface Command {
  summary: string;
  /** What follows the command's name. Without it, the command takes no positional arguments. */
  operands?: string;
  options: Record<string, Option>;
  /** Whether it works from the entities alone, with no connection. */
  offline?: boolean;
  /** Checks the arguments before anything is loaded, and returns the work. */
  prepare(given: Arguments): (project: Project, terminal: Terminal) => Promise<Outcome> | Outcome;
}
