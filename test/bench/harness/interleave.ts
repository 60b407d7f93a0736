import type { Contestant } from './contestant.js';
import type { Samples } from './protocol.js';
import { shuffle } from './shuffle.js';

export interface Schedule {
  /** Rounds whose samples are thrown away. */
  warmUp: number;
  rounds: number;
  /** Calls in one contestant's turn. */
  calls: number;
}

/** Gives each contestant one turn a round, one at a time, then has each verify its work. */
export async function interleave(
  contestants: Contestant[],
  { warmUp, rounds, calls }: Schedule,
  seed: number,
): Promise<Samples[]> {
  const entries = contestants.map((contestant) => ({ contestant, samples: {} as Samples }));
  for (let round = -warmUp; round < rounds; round++) {
    for (const { contestant, samples } of shuffle(entries, seed, round)) {
      const turn = await contestant.call(calls);
      if (round < 0) continue;
      for (const [step, values] of Object.entries(turn)) (samples[step] ??= []).push(...values);
    }
  }
  for (const contestant of contestants) await contestant.verify();
  return entries.map(({ samples }) => samples);
}
