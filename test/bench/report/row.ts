export interface Target {
  text: string;
  isMet(value: number): boolean;
}

/** One line of the report. The target judges the ratio of medians, or with no reference the median. */
export interface Row {
  work: string;
  unit?: 'bytes' | 'blocks';
  measured: number[];
  reference?: number[];
  target?: Target;
  note?: string;
}

export const MEGABYTE = 1_000_000;

export function atMost(ratio: number): Target {
  return { text: `≤ ${ratio.toFixed(2)}`, isMet: (value) => value <= ratio };
}

export function below(ratio: number): Target {
  return { text: `< ${ratio.toFixed(2)}`, isMet: (value) => value < ratio };
}

export function underMegabytes(megabytes: number): Target {
  return { text: `< ${megabytes} MB`, isMet: (value) => value < megabytes * MEGABYTE };
}

export function atMostKilobytes(kilobytes: number): Target {
  return { text: `≤ ${kilobytes} kB`, isMet: (value) => value <= kilobytes * 1000 };
}

/** Two bare contestants do the same work. How far they differ is the error of the method. */
export function control(measured: number[], reference: number[]): Row {
  const target = { text: '0.95 to 1.05', isMet: (value: number) => Math.abs(value - 1) <= 0.05 };
  return { work: 'control: bare, over bare', measured, reference, target };
}
