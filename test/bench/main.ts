import 'reflect-metadata';
import { Bench } from './harness/bench.js';
import { log } from './harness/log.js';
import { type Options, parseOptions } from './harness/options.js';
import { installPeers } from './harness/peers.js';
import { Server } from './harness/server.js';
import { describeMachine } from './report/machine.js';
import { renderReport, type Section } from './report/markdown.js';
import { scenarios } from './scenarios/index.js';
import type { Scenario } from './scenarios/scenario.js';

/** A failure is kept beside the rows measured before it, and the other scenarios still run. */
async function runScenario(bench: Bench, scenario: Scenario): Promise<Section> {
  log(`Running ${scenario.name}`);
  const section: Section = { scenario, rows: [] };
  try {
    for await (const row of scenario.run(bench)) section.rows.push(row);
  } catch (error) {
    console.error(error);
    section.failure = error instanceof Error ? error.message : String(error);
  }
  await bench.dismissContestants();
  return section;
}

async function runBenchmark(options: Options): Promise<void> {
  const chosen = scenarios.filter(
    ({ name, peers }) => options.only.includes(name) && (options.peers || peers !== 'required'),
  );
  const withPeers = options.peers && chosen.some(({ peers }) => peers !== undefined);
  if (withPeers) installPeers();

  const server = await Server.open();
  try {
    const bench = new Bench(server, options);
    const sections: Section[] = [];
    for (const scenario of chosen) sections.push(await runScenario(bench, scenario));
    console.log(renderReport(sections, await describeMachine(server, options, withPeers)));
    if (sections.some(({ failure }) => failure !== undefined)) process.exitCode = 1;
  } finally {
    await server.close();
  }
}

await runBenchmark(parseOptions(process.argv.slice(2), scenarios));
